// Turns a key that is an array, a record, a Date or a bigint into one vector, for a table of the kernels.

import {
  BIGINT_CELL,
  DATE_CELL,
  FALSE_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  bitsOf,
} from '../batch/batch.js';
import { inPropertyOrder } from '../core/records.js';
import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import { cases, fold, partsOf, type Definite, type Value } from '../expr/values.js';
import * as TAGS from '../spill/codec/tags.js';
import { packingOrder, type KeyForm } from '../spill/packed-keys.js';

const MOST_PARTS = 64;
/** In place of a tag, on the rows for which another kernel adds the part. */
const NO_PART = -1;

const CELL_TAGS: Partial<Record<Value['type'], number>> = {
  undefined: bitsOf(UNDEFINED_CELL),
  null: bitsOf(NULL_CELL),
  boolean: bitsOf(FALSE_CELL, TRUE_CELL),
  number: bitsOf(NUMBER_CELL),
  date: bitsOf(DATE_CELL),
  string: bitsOf(TEXT_CELL),
  bigint: bitsOf(BIGINT_CELL),
};

function noteObject(object: Value, seen: Set<Value>): void {
  if (seen.has(object) || seen.add(object).size > MOST_PARTS)
    throw new Refusal('its keys hold one object twice, or very many');
}

/** Lists the primitives and Dates in `leaves`, in the order in which they are packed. */
function formOf(key: Value, leaves: Value[], seen: Set<Value>): KeyForm {
  if (key.type !== 'array' && key.type !== 'record') {
    if (leaves.push(key) > MOST_PARTS) throw new Refusal(`its keys have over ${MOST_PARTS} parts`);
    for (const part of partsOf(key)) if (part.type === 'date') noteObject(part, seen);
    return null;
  }
  noteObject(key, seen);
  if (key.type === 'array') return { parts: key.items.map((item) => formOf(item, leaves, seen)) };
  const names = inPropertyOrder([...key.fields.keys()]);
  const parts: KeyForm[] = names.map(() => null);
  for (const i of packingOrder(names)) parts[i] = formOf(key.fields.get(names[i]!)!, leaves, seen);
  return { names, parts };
}

/** Adding 1.5 * 2^52 leaves a tag in the low half of its lane, where the kernels read it. */
function tagConstant(ir: Ir, tag: number): Ref {
  return ir.constant(tag + 1.5 * 2 ** 52);
}

function tagOf(ir: Ir, leaf: Definite): Ref {
  switch (leaf.type) {
    case 'boolean':
      return ir.choose(leaf.ref, tagConstant(ir, TAGS.TRUE), tagConstant(ir, TAGS.FALSE));
    case 'null':
      return tagConstant(ir, TAGS.NULL);
    case 'undefined':
      return tagConstant(ir, TAGS.UNDEFINED);
    case 'number':
      return tagConstant(ir, TAGS.DOUBLE);
    case 'string':
      return tagConstant(ir, TAGS.STRING);
    case 'bigint':
      return tagConstant(ir, TAGS.BIGINT);
    case 'date':
      return tagConstant(ir, TAGS.DATE);
    default:
      throw new Refusal('a part of its keys is not always a primitive or a Date');
  }
}

function numberOf(leaf: Definite): Ref | undefined {
  return leaf.type === 'date' ? leaf.time : leaf.type === 'number' ? leaf.ref : undefined;
}

function textOf(leaf: Definite): Ref | undefined {
  return leaf.type === 'string' || leaf.type === 'bigint' ? leaf.ref : undefined;
}

function withPart(ir: Ir, keys: Ref, leaf: Value): Ref {
  const options = cases(ir, leaf, ir.TRUE);
  const valuesOf = (vectorOf: (part: Definite) => Ref | undefined): Ref | undefined =>
    options.reduce<Ref | undefined>((others, { mask, value }) => {
      const own = vectorOf(value);
      return own === undefined || others === undefined
        ? (own ?? others)
        : ir.choose(mask, own, others);
    }, undefined);
  const tagsOf = (isWanted: (part: Definite) => boolean): Ref =>
    fold(ir, leaf, (part) => (isWanted(part) ? tagOf(ir, part) : tagConstant(ir, NO_PART)));
  const isNumber = (part: Definite): boolean => numberOf(part) !== undefined;
  const [numbers, texts] = [valuesOf(numberOf), valuesOf(textOf)];
  if (texts === undefined)
    return ir.kernel(
      'packNumber',
      keys,
      numbers ?? ir.constant(0),
      tagsOf(() => true),
    );
  const packed = ir.kernel(
    'packString',
    keys,
    texts,
    tagsOf((part) => !isNumber(part)),
  );
  return numbers === undefined
    ? packed
    : ir.kernel('packNumber', packed, numbers, tagsOf(isNumber));
}

/** A bit for each tag that a primitive's cell may have in a batch. */
export function cellTagsOf(leaf: Value): number {
  return leaf.type === 'either'
    ? cellTagsOf(leaf.yes) | cellTagsOf(leaf.no)
    : (CELL_TAGS[leaf.type] ?? 0);
}

/** The vector is unsure on the rows whose keys found no room. */
export function packKey(ir: Ir, key: Value): { keys: Ref; form: KeyForm; tags: number[] } {
  const leaves: Value[] = [];
  const form = formOf(key, leaves, new Set());
  if (leaves.length === 0) throw new Refusal('its keys are empty');
  return {
    form,
    keys: leaves.reduce((keys, leaf) => withPart(ir, keys, leaf), ir.constant('')),
    tags: leaves.map((leaf) => cellTagsOf(leaf)),
  };
}
