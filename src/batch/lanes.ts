// Values that are still in WebAssembly's vectors, described for those who take them without making objects.

import type { Pending } from '../core/pending.js';
import type { Address } from '../wasm/abi.js';
import type { Arena } from '../wasm/arena.js';
import type { Chosen, Indexed } from '../wasm/exchange-abi.js';

/** It has a lane for each row, or for each token. */
export interface LaneVector {
  address: Address;
  isOfTokens: boolean;
}

/** A fixed structure whose leaves are vectors. A string's lane is the address and the length of its UTF-8, as is a bigint's. */
export type Lanes =
  | { type: 'null' | 'undefined' }
  | ({ type: 'number' | 'boolean' | 'string' | 'bigint' | 'date' } & LaneVector)
  | { type: 'either'; test: LaneVector; yes: Lanes; no: Lanes }
  | { type: 'record'; names: readonly string[]; parts: readonly Lanes[] }
  | { type: 'array'; parts: readonly Lanes[] };

/** Some elements, in order: the lists of their rows and of their tokens. */
export interface Selection {
  /** Its room lasts until the next selection. */
  arena: Arena;
  rows: Address;
  tokens: Address;
  /** 0, 1, 2 and so on, one for each element. */
  all: Chosen;
}

/** One way out of the kernels. `side` is that of the batches that it goes to, if they have several. */
export interface LaneElement {
  element: Lanes;
  moment: Lanes | undefined;
  side: number | undefined;
}

/** A combine's table, for those who remember the ids of keys. */
export interface NumberedTaker {
  /** How often it has been emptied. Each time, its ids start again. */
  readonly emptyings: number;
  idOf(key: unknown): number;
  /** A pair's value, or else an element. */
  add(id: number, value: unknown): Pending;
  /** The accumulator of a combine with one part. */
  merge(key: unknown, state: unknown): Pending;
  /** The same for many, as coming after all that it has. Undefined if they must come as objects. */
  statesInput(key: Lanes, state: Lanes): ((selection: Selection) => void) | undefined;
}

/** A barrier's other way in. */
export interface LaneTaker {
  /** It may change between any two elements. */
  takesLanes(shape: LaneElement): boolean;
  /** Set while it has a table. */
  readonly numbered: NumberedTaker | undefined;
  /** Undefined if such elements must come as objects. */
  lanesInput(shape: LaneElement): ((selection: Selection) => void) | undefined;
}

export function indexed({ address, isOfTokens }: LaneVector, { rows, tokens }: Selection): Indexed {
  return [isOfTokens ? tokens : rows, address];
}

export function fieldOf(lanes: Lanes | undefined, name: string): Lanes | undefined {
  return lanes?.type === 'record' ? lanes.parts[lanes.names.indexOf(name)] : undefined;
}

/** Those of the chosen elements for which a mask is true, and the others. */
export function splitBy(
  test: LaneVector,
  selection: Selection,
  chosen: Chosen,
): [yes: Chosen, no: Chosen] {
  const { arena } = selection;
  const [, count] = chosen;
  // Most columns that may be null seldom are.
  const [list, mask] = indexed(test, selection);
  const { i32 } = arena.machine.views;
  const end = i32[(list >> 2) + selection.all[1] - 1]! + 1;
  if (arena.machine.kernels.findTrue(mask, i32[list >> 2]!, end) === end) return [[0, 0], chosen];
  const [yes, no] = [arena.take(count * 4), arena.take(count * 4)];
  const held = arena.machine.kernels.splitChosen(...chosen, list, mask, yes, no);
  return [
    [yes, held],
    [no, count - held],
  ];
}
