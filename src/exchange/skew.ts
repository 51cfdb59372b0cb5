// Cuts a join's bucket that one key has swollen into parts. Each has some batches of the large side, and all of the other.

import { ENCODED_CELL, MISSING_CELLS, bitsOf, holdsAny, type Header } from '../batch/batch.js';
import type { Step } from '../core/graph.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { KEY } from './route.js';
import { layoutIn } from './shape.js';
import type { ExchangeStore, Size } from './store.js';

export interface BucketPart extends Size {
  /** By their places in the store. */
  batches: number[];
}

const MAY_BE_NULL = MISSING_CELLS | bitsOf(ENCODED_CELL);

function sum(a: Size, b: Size): Size {
  return { bytes: a.bytes + b.bytes, rows: a.rows + b.rows };
}

/** Undefined if it cannot be cut. Each part passes `fits`, if a single batch does. */
export function cutBucket(
  store: ExchangeStore,
  step: Step,
  bucket: number,
  fits: (size: Size) => boolean,
): BucketPart[] | undefined {
  const { operation } = step;
  if (operation.kind !== 'group' || !operation.streamedSides?.length || isWindowed(step))
    return undefined;
  const sides: (Size & { place: number })[][] = [[], []];
  const sideOf = new Map(store.headers.map((text) => [text, (JSON.parse(text) as Header).side]));
  for (const [place, header, size] of store.segmentsOf(bucket))
    sides[sideOf.get(header)!]!.push({ ...size, place });
  for (const side of operation.streamedSides) {
    const others = sides[1 - side]!;
    const whole = others.reduce(sum, { bytes: 0, rows: 0 });
    // Every part reads the whole side again.
    if (!fits({ bytes: whole.bytes * 2, rows: whole.rows * 2 })) continue;
    // The warning of null keys has to count them all.
    if (operation.nullKeys === 'unsaid' && holdsAny(layoutIn(store, KEY, 1 - side), MAY_BE_NULL))
      continue;
    const parts: BucketPart[] = [];
    for (const segment of sides[side]!) {
      const last = parts.at(-1);
      if (last && fits(sum(last, segment))) Object.assign(last, sum(last, segment));
      else parts.push({ ...sum(whole, segment), batches: others.map(({ place }) => place) });
      parts.at(-1)!.batches.push(segment.place);
    }
    if (parts.length > 1) return parts;
  }
  return undefined;
}
