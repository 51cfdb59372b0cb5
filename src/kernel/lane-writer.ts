// Passes a batch's results to barriers as vectors, with no element made of them.

import { isBarrier } from '../core/graph.js';
import type { LaneElement, LaneTaker, LaneVector, Lanes, Selection } from '../core/lanes.js';
import type { Pending } from '../core/pending.js';
import { inPropertyOrder } from '../core/records.js';
import type { Value } from '../expr/values.js';
import type { Chain } from '../exec/chain.js';
import type { Machine } from '../wasm/machine.js';
import type { Exit, Program } from './program.js';
import type { Tokens, Vectors } from './vectors.js';

/** Between rows that were handed back, fewer than this are cheaper as elements. */
const LEAST_ROWS = 16;

/** Undefined if a part has no lanes, or is one object in two places, which columns would make two. */
export function lanesOf(
  value: Value,
  vectors: Vectors,
  seen = new Set<Value>(),
): Lanes | undefined {
  const vector = (ref: number): LaneVector => ({
    first: vectors.address(ref) >> 3,
    isOfTokens: vectors.tokensOf(ref) !== undefined,
  });
  const partsOf = (values: readonly Value[]): Lanes[] | undefined => {
    if (seen.has(value)) return undefined;
    seen.add(value);
    const parts = values.map((part) => lanesOf(part, vectors, seen));
    return parts.includes(undefined) ? undefined : (parts as Lanes[]);
  };
  switch (value.type) {
    case 'null':
    case 'undefined':
      return value;
    case 'number':
    case 'boolean':
    case 'string':
      return { type: value.type, ...vector(value.ref) };
    case 'either': {
      const yes = lanesOf(value.yes, vectors, seen);
      const no = yes && lanesOf(value.no, vectors, seen);
      return no && { type: 'either', test: vector(value.test), yes, no };
    }
    case 'array': {
      const parts = partsOf(value.items);
      return parts && { type: 'array', parts };
    }
    case 'record': {
      const names = inPropertyOrder([...value.fields.keys()]);
      const parts = partsOf(names.map((name) => value.fields.get(name)!));
      return parts && { type: 'record', names, parts };
    }
    default:
      return undefined;
  }
}

/** What the tag of a join's input says, if the element has one. */
function sideOf({ value }: Exit, { instructions }: Program): number | undefined {
  const tagged = value.type === 'record' ? value.fields.get('value') : undefined;
  const side = tagged?.type === 'record' ? tagged.fields.get('side') : undefined;
  const known = side?.type === 'number' ? instructions[side.ref] : undefined;
  return known && 'value' in known ? (known.value as number) : undefined;
}

interface Way extends LaneElement {
  step: number;
  /** Where its mask starts, in 32-bit words. */
  mask: number;
  tokens: Tokens | undefined;
  taker?: LaneTaker | undefined;
  input?: ((selection: Selection) => void) | undefined;
}

export class LaneWriter {
  readonly #machine: Machine;
  readonly #takerOf: (step: number) => LaneTaker | undefined;
  readonly #ways: readonly Way[];
  readonly #handedBack: number;
  #rows = new Int32Array(0);
  #tokens = new Int32Array(0);
  #all = new Int32Array(0);

  private constructor(machine: Machine, chain: Chain, ways: readonly Way[], handedBack: number) {
    this.#machine = machine;
    this.#takerOf = chain.environment.laneTakerOf!;
    this.#ways = ways;
    this.#handedBack = handedBack;
  }

  /** Undefined unless every exit goes to a barrier, and no two to one input of it, whose order they would lose. */
  static for(
    program: Program,
    chain: Chain,
    machine: Machine,
    vectors: Vectors,
  ): LaneWriter | undefined {
    const ways: Way[] = [];
    for (const exit of program.exits) {
      const { step, mask, value } = exit;
      if (!isBarrier(chain.graph[step]!)) return undefined;
      const element = lanesOf(value, vectors);
      const side = chain.joins.has(step) ? sideOf(exit, program) : undefined;
      if (!element || ways.some((way) => way.step === step && way.side === side)) return undefined;
      ways.push({
        step,
        element,
        side,
        moment: exit.moment && lanesOf(exit.moment, vectors),
        mask: vectors.address(mask) >> 2,
        tokens: vectors.tokensOf(mask),
      });
    }
    if (ways.length === 0 || !chain.environment.laneTakerOf) return undefined;
    return new LaneWriter(machine, chain, ways, vectors.address(program.handBack) >> 2);
  }

  /** `takeRow` is the way through JavaScript, for each row that the kernels leave. */
  run(rows: number, takeRow: (row: number) => Pending, from = 0): Pending {
    for (let row = from; row < rows;) {
      const end = this.#isOpen() ? this.#nextHandedBack(row, rows) : row;
      if (end - row >= LEAST_ROWS || end - row === rows) {
        for (const way of this.#ways) way.input!(this.#select(way, row, end));
        row = end;
        continue;
      }
      for (const last = Math.min(row + LEAST_ROWS, rows); row < last;) {
        const pending = takeRow(row++);
        if (pending) return pending.then(() => this.run(rows, takeRow, row));
      }
    }
    return undefined;
  }

  /** A barrier may begin or cease to take vectors between any two elements. */
  #isOpen(): boolean {
    for (const way of this.#ways) {
      const taker = this.#takerOf(way.step);
      if (!taker?.takesLanes) return false;
      if (taker !== way.taker) [way.taker, way.input] = [taker, taker.lanesInput(way)];
      if (!way.input) return false;
    }
    return true;
  }

  #nextHandedBack(from: number, rows: number): number {
    const { i32 } = this.#machine.views;
    let row = from;
    while (row < rows && !i32[this.#handedBack + row * 2]) row++;
    return row;
  }

  #select({ mask, tokens }: Way, start: number, end: number): Selection {
    const memory = this.#machine.views;
    const most = tokens?.count ?? end;
    if (most > this.#all.length) {
      [this.#rows, this.#tokens] = [new Int32Array(most), new Int32Array(most)];
      this.#all = new Int32Array(most).map((_, i) => i);
    }
    const count = tokens
      ? selectTokens(memory.i32, mask, tokens.ends >> 2, start, end, this.#rows, this.#tokens)
      : selectRows(memory.i32, mask, start, end, this.#rows);
    return { memory, rows: this.#rows, tokens: this.#tokens, all: this.#all.subarray(0, count) };
  }
}

function selectRows(
  i32: Int32Array,
  mask: number,
  start: number,
  end: number,
  rows: Int32Array,
): number {
  let count = 0;
  for (let row = start; row < end; row++) {
    rows[count] = row;
    count += i32[mask + row * 2]! & 1;
  }
  return count;
}

function selectTokens(
  i32: Int32Array,
  mask: number,
  ends: number,
  start: number,
  end: number,
  rows: Int32Array,
  tokens: Int32Array,
): number {
  let count = 0;
  for (let row = start, token = row === 0 ? 0 : i32[ends + row - 1]!; row < end; row++) {
    for (const last = i32[ends + row]!; token < last; token++) {
      if (!i32[mask + token * 2]) continue;
      rows[count] = row;
      tokens[count++] = token;
    }
  }
  return count;
}
