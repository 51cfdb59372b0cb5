// The value that the cells of a batch's columns make, whose tags are known at planning time.

import {
  BIGINT_CELL,
  DATE_CELL,
  ENCODED_CELL,
  FALSE_CELL,
  NESTED_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  bitsOf,
  type ColumnLayout,
} from '../batch/batch.js';
import { partOf, type ColumnPath } from '../batch/layouts.js';
import type { BucketColumn, Content } from '../exchange/bucket.js';
import type { Ir, Ref } from '../expr/ir.js';
import { NULL, UNDEFINED, boolean, nested, number, string, type Value } from '../expr/values.js';

/** No vector holds these. */
const ODD = bitsOf(ENCODED_CELL);

/** `object` is what a nested cell holds. */
export function valueOfTags(
  ir: Ir,
  tags: number,
  read: (content: Content) => Ref,
  object?: Value,
): Value {
  const mask = (wanted: number): Ref => read({ holds: 'mask', tags: wanted });
  // An element's parts are made on rows that lack them too, and BigInt throws for other text.
  const digits = (): Ref =>
    ir.choose(mask(bitsOf(BIGINT_CELL)), read({ holds: 'texts' }), ir.constant(''));
  const kinds: [tags: number, make: () => Value][] = [
    [bitsOf(UNDEFINED_CELL), () => UNDEFINED],
    [bitsOf(NULL_CELL), () => NULL],
    [bitsOf(FALSE_CELL, TRUE_CELL), () => boolean(mask(bitsOf(TRUE_CELL)))],
    [bitsOf(NESTED_CELL), () => object!],
    [bitsOf(NUMBER_CELL), () => number(read({ holds: 'numbers' }))],
    [bitsOf(DATE_CELL), () => ({ type: 'date', time: read({ holds: 'numbers' }) })],
    [bitsOf(TEXT_CELL), () => string(read({ holds: 'texts' }))],
    [bitsOf(BIGINT_CELL), () => ({ type: 'bigint', ref: digits() })],
  ];
  const present = kinds.filter(([own]) => tags & own);
  const last = present.pop()?.[1]() ?? UNDEFINED;
  return present.reduceRight<Value>(
    (no, [own, make]) => ({ type: 'either', test: mask(own), yes: make(), no }),
    last,
  );
}

/** `odd` is the mask of the rows that hold what no vector can. */
export function valueOfCells(
  ir: Ir,
  [tags, form, children]: ColumnLayout,
  path: ColumnPath,
  readColumn: (column: BucketColumn) => Ref,
): { value: Value; odd: Ref } {
  const read = (content: Content): Ref =>
    readColumn({ ...path, ...content, ...(content.holds === 'mask' && { form }) });
  const parts = children?.map((child, i) =>
    valueOfCells(ir, child, partOf(path, form!, i), readColumn),
  );
  const own = tags & ODD ? read({ holds: 'mask', tags: ODD }) : ir.FALSE;
  const names = typeof form === 'object' ? form : undefined;
  return {
    value: valueOfTags(
      ir,
      tags,
      read,
      parts &&
        nested(
          names,
          parts.map(({ value }) => value),
        ),
    ),
    odd: (parts ?? []).reduce((all, { odd }) => ir.or(all, odd), own),
  };
}

/** A key as a table has it. */
export function withoutNegativeZero(ir: Ir, key: Value): Value {
  if (key.type === 'either')
    return { ...key, yes: withoutNegativeZero(ir, key.yes), no: withoutNegativeZero(ir, key.no) };
  return key.type === 'number' ? number(ir.kernel('add', key.ref, ir.constant(0))) : key;
}
