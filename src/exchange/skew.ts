// Cuts a join's bucket that one key has swollen into parts. Each has some batches of the large side, and all of the other.

import {
  ENCODED_CELL,
  NULL_CELL,
  UNDEFINED_CELL,
  bitsOf,
  type ColumnLayout,
  type Header,
} from '../batch/batch.js';
import type { Step } from '../core/graph.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { KEY } from './route.js';
import { layoutIn } from './shape.js';
import type { ExchangeStore, Size } from './store.js';

export interface BucketPart extends Size {
  /** By their places in the store. */
  batches: number[];
}

function mayHoldNull([tags, , children = []]: ColumnLayout): boolean {
  return (
    (tags & bitsOf(NULL_CELL, UNDEFINED_CELL, ENCODED_CELL)) !== 0 || children.some(mayHoldNull)
  );
}

function joined(a: BucketPart, b: BucketPart): BucketPart {
  return { batches: [...a.batches, ...b.batches], bytes: a.bytes + b.bytes, rows: a.rows + b.rows };
}

/** Undefined if it cannot be cut. Each part passes `fits`, if a single batch does. */
export function cutBucket(
  store: ExchangeStore,
  step: Step,
  bucket: number,
  fits: (size: Size) => boolean,
): BucketPart[] | undefined {
  const { operation } = step;
  if (operation.kind !== 'group' || isWindowed(step)) return undefined;
  const sides: BucketPart[][] = [[], []];
  const sideOf = new Map(store.headers.map((text) => [text, (JSON.parse(text) as Header).side]));
  for (const [place, header, size] of store.segmentsOf(bucket))
    sides[sideOf.get(header)!]?.push({ ...size, batches: [place] });
  for (const side of operation.streamedSides ?? []) {
    const whole = sides[1 - side]!.reduce(joined, { batches: [], bytes: 0, rows: 0 });
    // Every part reads the whole side again.
    if (!fits({ bytes: whole.bytes * 2, rows: whole.rows * 2 })) continue;
    // The warning of null keys has to count them all.
    if (operation.nullKeys === 'unsaid' && mayHoldNull(layoutIn(store, KEY, 1 - side))) continue;
    const parts: BucketPart[] = [];
    for (const segment of sides[side]!) {
      const grown = parts.length > 0 ? joined(parts.at(-1)!, segment) : undefined;
      if (grown && fits(grown)) parts[parts.length - 1] = grown;
      else parts.push(joined(whole, segment));
    }
    if (parts.length > 1) return parts;
  }
  return undefined;
}
