// Passes a batch's results to barriers as vectors, with no element made of them.

import { isPipelined } from '../core/exchanges.js';
import { isBarrier } from '../core/graph.js';
import type { LaneElement, LaneTaker, LaneVector, Lanes, Selection } from '../batch/lanes.js';
import type { Pacer } from '../core/pacer.js';
import type { Pending } from '../core/pending.js';
import { inPropertyOrder } from '../core/records.js';
import { SELECTED } from '../exchange/route.js';
import { record, type Value } from '../expr/values.js';
import type { Chain } from '../exec/chain.js';
import type { Address } from '../wasm/abi.js';
import { Arena } from '../wasm/arena.js';
import type { Machine } from '../wasm/machine.js';
import { NumberedKeys } from './numbered-keys.js';
import type { Program } from './program.js';
import type { Tokens, Vectors } from './vectors.js';

/** Between rows that were handed back, fewer than this are cheaper as elements. */
const LEAST_ROWS = 16;

/** Undefined if a part has no lanes, or is one object in two places, which columns would make two. */
function lanesOf(value: Value, vectors: Vectors, seen = new Set<Value>()): Lanes | undefined {
  const vector = (ref: number): LaneVector => ({
    address: vectors.address(ref),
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
    case 'bigint':
      return { type: value.type, ...vector(value.ref) };
    case 'date':
      return partsOf([]) && { type: 'date', ...vector(value.time) };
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

interface Way extends LaneElement {
  step: number;
  mask: Address;
  tokens: Tokens | undefined;
  taker?: LaneTaker | undefined;
  input?: ((selection: Selection) => void) | undefined;
}

export class LaneWriter {
  readonly #machine: Machine;
  readonly #takerOf: (step: number) => LaneTaker | undefined;
  readonly #ways: readonly Way[];
  readonly #handedBack: Address;
  readonly #arena: Arena;
  readonly #keys: NumberedKeys | undefined;
  readonly #pacer: Pacer | undefined;

  private constructor(
    program: Program,
    chain: Chain,
    machine: Machine,
    vectors: Vectors,
    ways: readonly Way[],
  ) {
    const [exit, other] = program.exits;
    this.#keys =
      exit!.keyed && !exit!.keyed.selected && !other
        ? new NumberedKeys(machine, vectors, program)
        : undefined;
    this.#pacer = chain.environment.pacer;
    this.#arena = new Arena(machine);
    this.#machine = machine;
    this.#takerOf = chain.environment.laneTakerOf!;
    this.#ways = ways;
    this.#handedBack = vectors.address(program.handBack);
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
      const { step, mask, keyed } = exit;
      const value = keyed?.selected
        ? record({ key: keyed.key, value: keyed.selected })
        : exit.value;
      const barrier = chain.graph[step]!;
      // A hold keeps times, and the vectors lack those of a grouping's results.
      const losesTime =
        barrier.operation.kind === 'hold' &&
        program.input &&
        !isPipelined(chain.graph[program.input.step]!);
      if (!isBarrier(barrier) || losesTime) return undefined;
      const element = lanesOf(value, vectors);
      const side = keyed?.selected ? SELECTED : exit.side;
      if (!element || ways.some((way) => way.step === step && way.side === side)) return undefined;
      ways.push({
        step,
        element,
        side,
        moment: exit.moment && lanesOf(exit.moment, vectors),
        mask: vectors.address(mask),
        tokens: vectors.tokensOf(mask),
      });
    }
    if (ways.length === 0 || !chain.environment.laneTakerOf) return undefined;
    return new LaneWriter(program, chain, machine, vectors, ways);
  }

  /** `takeRow` is the way through JavaScript, for each row that the kernels leave. */
  run(rows: number, takeRow: (row: number) => Pending): Pending {
    const taker = this.#keys && this.#takerOf(this.#ways[0]!.step)?.numbered;
    return this.#runFrom(
      0,
      rows,
      taker ? this.#keys!.improve(rows, takeRow, taker, this.#pacer) : takeRow,
    );
  }

  #runFrom(from: number, rows: number, takeRow: (row: number) => Pending): Pending {
    for (let row = from; row < rows;) {
      const end = this.isOpen() ? this.#machine.kernels.findTrue(this.#handedBack, row, rows) : row;
      if (end - row >= LEAST_ROWS || end - row === rows) {
        for (const way of this.#ways) this.#pass(way, row, end);
        row = end;
        continue;
      }
      for (const last = Math.min(row + LEAST_ROWS, rows); row < last;) {
        const pending = takeRow(row++);
        if (pending) return pending.then(() => this.#runFrom(row, rows, takeRow));
      }
    }
    return undefined;
  }

  /** A barrier may begin or cease to take vectors between any two elements. */
  isOpen(): boolean {
    for (const way of this.#ways) {
      const taker = this.#takerOf(way.step);
      if (!taker?.takesLanes(way)) return false;
      if (taker !== way.taker) [way.taker, way.input] = [taker, taker.lanesInput(way)];
      if (!way.input) return false;
    }
    return true;
  }

  #pass({ mask, tokens, input }: Way, start: number, end: number): void {
    const arena = this.#arena;
    const { kernels } = this.#machine;
    arena.clear();
    const list = (): Address => arena.take((tokens?.count ?? end) * 4);
    const [rows, ofTokens, all] = [list(), list(), list()];
    const count = tokens
      ? kernels.listTokens(mask, start, end, rows, tokens.ends, ofTokens)
      : kernels.listRows(mask, start, end, rows);
    kernels.listNumbers(all, count);
    if (count > 0) input!({ arena, rows, tokens: ofTokens, all: [all, count] });
  }
}
