// A barrier's results as vectors, for the program of the stage after it.

import type { Address } from '../wasm/abi.js';
import type { Bucket, BucketColumn, Content } from './bucket.js';

/** What one of the program's columns is filled from. */
export type ResultColumn =
  /** The rows in one of the operator's lists: those of a join's keys, left sides and right sides, or the only one. */
  | { from: 'cells'; list: number; column: BucketColumn }
  /** Of a combine: a primitive of its packed keys, or a result. */
  | ({ from: 'key'; part: number } & Content)
  | { from: 'result'; part: number }
  /** Of a hold by key: the number of each row's key, and what the program keeps for that key. */
  | { from: 'group' | 'state' };

export type Target = readonly [column: ResultColumn, vector: Address];

export interface ResultRows {
  /** Fills the targets with the next rows, and returns how many, which is 0 at the end. */
  load(): number;
  /** Of one of those rows, made in JavaScript. */
  element(row: number): unknown;
  /** Sets the cursor for one of them, if it differs among them. */
  turnTo?(row: number): void;
  /** How many keys a hold by key has. */
  groups?: number;
}

export interface ResultTaker {
  /** The most rows that it takes at a time. */
  capacity: number;
  targets: readonly Target[];
  take(rows: ResultRows): Promise<void>;
}

/** Copies so many rows of the lists at these addresses. */
export type Gather = (count: number, lists: readonly Address[]) => void;

/** Undefined if the kernels cannot take the bucket's cells. */
export function gathering(bucket: Bucket, { targets }: ResultTaker): Gather | undefined {
  if (!bucket.fits(targets.length * 2)) return undefined;
  const { kernels } = bucket.arena.machine;
  const ways = targets.flatMap(([source, out]) =>
    source.from === 'cells' ? { out, list: source.list, lanes: bucket.vector(source.column) } : [],
  );
  if (bucket.hasOddText) return undefined;
  return (count, lists) => {
    for (const { out, list, lanes } of ways) kernels.gatherLanes(out, count, lists[list]!, lanes);
  };
}
