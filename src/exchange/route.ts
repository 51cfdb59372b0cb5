// How a barrier's input is laid out in batches, and which task gets each row.

import type { Step } from '../core/graph.js';
import { needsMerging } from '../core/windowing.js';

/** What an exchange needs to know of its barrier. */
export type Exchanged = Pick<Step, 'operation' | 'windowing'>;

/** Rows go by their key's `hash`, by a `range` of sort keys, `all` to one task, or `spread` in input order. */
export type Route = 'hash' | 'range' | 'all' | 'spread';

/**
 * The fields of a row.
 *
 * | Barrier | KEY | TIME | VALUE |
 * | --- | --- | --- | --- |
 * | A group, a sort, a combine of sessions | The key | The window | The value |
 * | Any other combine | The key | The window | A field for each part's state |
 * | A hold by key | Nothing | The moment | The element |
 * | A hold in order | The cursor's position | The moment | The element |
 *
 * TIME is undefined where it is the default. NUMBER is the row's place in its batch, if the reader
 * is to take rows in input order and not bucket by bucket.
 */
export const [KEY, TIME, NUMBER, VALUE] = [0, 1, 2, 3];

export function routeOf({ operation }: Exchanged): Route {
  if (operation.kind === 'hold')
    return ({ key: 'hash', order: 'range', all: 'all', none: 'spread' } as const)[
      operation.gathers ?? 'none'
    ];
  if (operation.kind === 'combine') return operation.key === 'none' ? 'all' : 'hash';
  return operation.kind === 'group' && operation.order ? 'range' : 'hash';
}

/** Whether its rows are keys with their states. Sessions cannot be combined before they are whole. */
export function isCombinedEarly({ operation, windowing }: Exchanged): boolean {
  return operation.kind === 'combine' && !needsMerging(windowing);
}

/** Some consecutive segments of one batch. */
export interface Piece {
  header: string;
  bytes: Uint8Array;
  start: number;
  end: number;
  /** How many rows the exchange had before that batch. */
  base: number;
}
