// How a barrier's input is laid out in batches, and which task gets each row.

import type { Step } from '../core/graph.js';
import { fieldOf, type LaneElement, type Lanes } from '../batch/lanes.js';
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

/** The side of a combine's batch whose VALUE is an input, and no state. */
export const UNCOMBINED = 1;
/** The side whose VALUE is an array of what each part's function has selected from an input. */
export const SELECTED = 2;

const UNDEFINED: Lanes = { type: 'undefined' };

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

export interface RowLanes {
  key: Lanes;
  time: Lanes | undefined;
  value: Lanes;
}

/** What a row takes from an element that is still in vectors. Undefined if only its object can tell. */
export function rowOfLanes(
  { operation, windowing }: Exchanged,
  { element, moment, side }: LaneElement,
): RowLanes | undefined {
  const [key, value] = [fieldOf(element, 'key'), fieldOf(element, 'value')];
  if (operation.kind === 'hold') {
    // All rows of a batch have a TIME, or it has no such column.
    const time = moment ?? UNDEFINED;
    if (operation.gathers === 'key') return key && value && { key, time, value: element };
    return operation.gathers === 'order' ? undefined : { key: UNDEFINED, time, value: element };
  }
  const time = windowing.windows.kind === 'global' ? undefined : fieldOf(moment, 'window');
  if (!time && windowing.windows.kind !== 'global') return undefined;
  if (operation.kind === 'combine' && operation.key !== 'pair' && side !== SELECTED) {
    if (typeof operation.key === 'number') return undefined;
    return { key: operation.key === 'element' ? element : UNDEFINED, time, value: element };
  }
  const isSided = operation.kind === 'group' && operation.sideNames !== undefined;
  const own = isSided ? (side === undefined ? undefined : fieldOf(value, 'value')) : value;
  return key && own && { key, time, value: own };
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
