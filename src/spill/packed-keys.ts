// Keys as the kernels pack them: the primitives and Dates of a key end to end, a record's in the order of their
// names. The arrays and records around them are the key's form, which is kept apart.

import { types } from 'node:util';
import { compileFunction } from 'node:vm';
import { encodeKey } from '../core/keys.js';
import { propertySource } from '../core/records.js';
import { Writer, type Reader } from './bytes.js';
import { DATE, readPrimitive, writePrimitive } from './codec/tags.js';
import { hashOf, padKey, seedOf } from './keyed.js';

/** Null for a primitive. A record has names, and an array none. */
export type KeyForm = null | { names?: readonly string[]; parts: readonly KeyForm[] };

export type KeyReader = (input: Reader) => unknown;

/** The places of a record's properties, in the order in which they are packed. */
export function packingOrder(names: readonly string[]): number[] {
  return names.toSorted().map((name) => names.indexOf(name));
}

function write(out: Writer, key: unknown): void {
  if (writePrimitive(out, key === 0 ? 0 : key)) return;
  if (Array.isArray(key)) for (let i = 0; i < key.length; i++) write(out, key[i]);
  else if (types.isDate(key)) {
    out.byte(DATE);
    out.double(Number.isNaN(key.getTime()) ? NaN : key.getTime());
  } else if (types.isUint8Array(key)) out.text(encodeKey(key));
  else
    for (const name of Object.keys(key as object).sort())
      write(out, Reflect.get(key as object, name));
}

let scratch: Writer | undefined;

/** For a key that a table has taken. Equal keys have equal hashes, here and in the kernels. */
export function packedHashOf(key: unknown): number {
  const out = (scratch ??= new Writer());
  out.at = 0;
  write(out, key);
  padKey(out, 0);
  return hashOfPacked(out.view, 0, out.at);
}

export function hashOfPacked(view: DataView, start: number, end: number): number {
  return hashOf(view, start, end, seedOf(0));
}

function readPart(input: Reader): unknown {
  const tag = input.byte();
  return tag === DATE ? new Date(input.double()) : readPrimitive(input, tag);
}

/** The generated code holds quoted property names, and nothing else of the user's. */
export function keyReaderOf(whole: KeyForm): KeyReader {
  if (!whole) return readPart;
  const reads: string[] = [];
  const sourceOf = (form: KeyForm): string => {
    if (!form) return `part${reads.push(`const part${reads.length} = read(input);`) - 1}`;
    const { names, parts } = form;
    if (!names) return `[${parts.map(sourceOf).join(', ')}]`;
    const fields: string[] = [];
    for (const i of packingOrder(names))
      fields[i] = `${propertySource(names[i]!)}: ${sourceOf(parts[i]!)}`;
    return `{ ${fields.join(', ')} }`;
  };
  const result = sourceOf(whole);
  const body = `return (input) => { ${reads.join(' ')} return ${result}; };`;
  return compileFunction(body, ['read'])(readPart) as KeyReader;
}
