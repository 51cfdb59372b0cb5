// What a Parquet schema says that its physical values mean.

import type { SchemaElement, SchemaTree } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import { checkScale } from './scale.js';
import {
  BINARY,
  Unsupported,
  listOf,
  mapOf,
  structOf,
  type Convert,
  type Stored,
} from './stored.js';

const SCALES = { MILLIS: 0, MICROS: 3, NANOS: 6 };
const DAY_MS = 86_400_000n;

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

export const toText: Convert = (raw) =>
  typeof raw === 'string' ? raw : utf8.decode(raw as Uint8Array);

function toBigInt(raw: unknown): bigint {
  if (!(raw instanceof Uint8Array)) return BigInt(raw as number | bigint);
  const unsigned = raw.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  return BigInt.asIntN(raw.length * 8, unsigned);
}

function toUuid(raw: unknown): string {
  const digits = Buffer.from(raw as Uint8Array).toString('hex');
  return digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** A logical type outranks the older converted type. */
function annotationOf({ logical_type, converted_type }: SchemaElement): string | undefined {
  return logical_type?.type ?? converted_type;
}

function physical({ type }: SchemaElement, isUnsigned: boolean): Stored {
  if (type === 'BOOLEAN') return { kind: 'boolean', decode: Boolean };
  if (type === 'INT96') return { kind: 'time', scale: SCALES.NANOS, isInstant: true };
  if (type === 'BYTE_ARRAY' || type === 'FIXED_LEN_BYTE_ARRAY') return BINARY;
  if (!isUnsigned) return { kind: type === 'INT64' ? 'bigint' : 'number' };
  return type === 'INT64'
    ? { kind: 'bigint', decode: (raw) => BigInt.asUintN(64, raw as bigint) }
    : { kind: 'number', decode: (raw) => (raw as number) >>> 0 };
}

function leaf(element: SchemaElement): Stored {
  const logical = element.logical_type;
  const annotation = annotationOf(element) ?? '';
  if (logical?.type === 'INTEGER') return physical(element, !logical.isSigned);
  if (/^(?:U?INT_\d+)?$/.test(annotation)) return physical(element, annotation.startsWith('U'));
  if (logical?.type === 'TIMESTAMP' || logical?.type === 'TIME')
    return {
      kind: 'time',
      scale: SCALES[logical.unit],
      decode: toBigInt,
      isInstant: logical.type === 'TIMESTAMP',
    };
  if (annotation.startsWith('TIME'))
    return {
      kind: 'time',
      scale: annotation.endsWith('MICROS') ? 3 : 0,
      decode: toBigInt,
      isInstant: annotation.startsWith('TIMESTAMP'),
    };
  switch (annotation) {
    case 'STRING':
    case 'UTF8':
    case 'ENUM':
    case 'JSON':
      return { kind: 'string', decode: toText };
    case 'UUID':
      return { kind: 'string', decode: toUuid };
    case 'DECIMAL': {
      const scale = logical?.type === 'DECIMAL' ? logical.scale : element.scale;
      checkScale(scale ?? 0);
      return { kind: 'decimal', scale: scale ?? 0, decode: toBigInt };
    }
    case 'DATE':
      return { kind: 'time', scale: 0, decode: (days) => toBigInt(days) * DAY_MS, isInstant: true };
    case 'FLOAT16':
      return { kind: 'number', decode: (raw) => parseFloat16(raw as Uint8Array) };
    case 'NULL':
      return { kind: 'null' };
    case 'BSON':
    case 'GEOMETRY':
    case 'GEOGRAPHY':
      return BINARY;
    default:
      throw new Unsupported(annotation.toLowerCase());
  }
}

const first: Convert = (raw) => (raw as unknown[])[0];

/** One value of a node, even of one that repeats. A raw group has its children's places as keys. */
function single({ element, children }: SchemaTree): Stored {
  if (element.type) return leaf(element);
  const annotation = annotationOf(element);
  const [inner] = children;
  const wraps = children.length === 1 && inner!.element.repetition_type === 'REPEATED';
  if (wraps && annotation === 'LIST') {
    // Old writers repeat the item itself, with no group around it.
    const isItem =
      inner!.children.length !== 1 ||
      ['array', `${element.name}_tuple`].includes(inner!.element.name);
    if (isItem) return listOf(single(inner!), first);
    return listOf(storedOf(inner!.children[0]!), (raw) => (first(raw) as unknown[]).map(first));
  }
  if (wraps && annotation?.startsWith('MAP') && inner!.children.length === 2)
    return mapOf(storedOf(inner!.children[0]!), storedOf(inner!.children[1]!), first);
  if (annotation || !inner) throw new Unsupported(annotation?.toLowerCase() ?? 'empty group');
  return structOf(
    children.map((child) => child.element.name),
    children.map((_, place) => String(place)),
    children.map(storedOf),
  );
}

export function storedOf(node: SchemaTree): Stored {
  return node.element.repetition_type === 'REPEATED' ? listOf(single(node)) : single(node);
}

/** The same tree with places for names and no annotations, so that the library converts nothing. */
export function bare({ element, children, count }: SchemaTree, path: string[] = []): SchemaTree {
  const { type, type_length, repetition_type, num_children } = element;
  return {
    element: { name: path.at(-1) ?? '', type, type_length, repetition_type, num_children },
    children: children.map((child, place) => bare(child, [...path, String(place)])),
    count,
    path,
  };
}
