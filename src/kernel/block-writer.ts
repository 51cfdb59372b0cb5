// Copies a batch's results out of WebAssembly as columns, with no element made of them.

import type { Pending } from '../core/pending.js';
import { inPropertyOrder } from '../core/records.js';
import type { BlockTaker, Vector } from '../core/tables.js';
import type { Value } from '../expr/values.js';
import type { Machine, Views } from '../wasm/machine.js';
import type { Program } from './program.js';
import type { Tokens, Vectors } from './vectors.js';

/** Between rows that were handed back, fewer than this are cheaper as elements. */
const LEAST_ROWS = 8;
const SHORT_TEXT_BYTES = 48;

/** Gives the number of the 8-byte lane that holds a value, or -1 for a null. */
type Finder = (i32: Int32Array, row: number, token: number) => number;

interface Column {
  type: Vector['type'];
  find: Finder;
}

/** Undefined unless it has one scalar type, or is null. */
function columnOf(value: Value, vectors: Vectors): Column | undefined {
  const laneOf = (ref: number): Finder => {
    const first = vectors.address(ref) >> 3;
    return vectors.tokensOf(ref) ? (_, _row, token) => first + token : (_, row) => first + row;
  };
  if (value.type === 'null' || value.type === 'undefined') return { type: 'null', find: () => -1 };
  if ('ref' in value) return { type: value.type, find: laneOf(value.ref) };
  if (value.type !== 'either') return undefined;
  const [yes, no] = [columnOf(value.yes, vectors), columnOf(value.no, vectors)];
  if (!yes || !no || (yes.type !== no.type && yes.type !== 'null' && no.type !== 'null'))
    return undefined;
  const test = laneOf(value.test);
  return {
    type: yes.type === 'null' ? no.type : yes.type,
    find: (i32, row, token) => (i32[test(i32, row, token) * 2] ? yes : no).find(i32, row, token),
  };
}

function gather(
  { type, find }: Column,
  { bytes: memory, i32, f64 }: Views,
  rows: readonly number[],
  tokens: readonly number[],
): Vector {
  const [valid, lanes] = [new Uint8Array(rows.length), new Float64Array(rows.length)];
  const starts: number[] = [];
  let size = 0;
  for (let i = 0; i < rows.length; i++) {
    const lane = find(i32, rows[i]!, tokens[i]!);
    if (lane < 0) continue;
    valid[i] = 1;
    // NaNs differ in their bits, which must not depend on the runner.
    if (type === 'number') lanes[i] = Number.isNaN(f64[lane]) ? NaN : f64[lane]!;
    else if (type === 'boolean') lanes[i] = i32[lane * 2] ? 1 : 0;
    else {
      starts.push(i32[lane * 2]!);
      size += lanes[i] = i32[lane * 2 + 1]!;
    }
  }
  const bytes = new Uint8Array(size);
  for (let i = 0, text = 0, at = 0; at < size; at += lanes[i++]!) {
    if (!valid[i]) continue;
    const start = starts[text++]!;
    const length = lanes[i]!;
    if (length > SHORT_TEXT_BYTES) memory.copy(bytes, at, start, start + length);
    else for (let k = 0; k < length; k++) bytes[at + k] = memory[start + k]!;
  }
  return { type, valid, lanes, bytes };
}

export class BlockWriter {
  readonly #machine: Machine;
  readonly #taker: BlockTaker;
  readonly #names: readonly string[];
  readonly #columns: readonly Column[];
  /** Where each mask starts, in 32-bit words. */
  readonly #kept: number;
  readonly #handedBack: number;
  readonly #tokens: Tokens | undefined;

  private constructor(
    machine: Machine,
    vectors: Vectors,
    { exits, handBack }: Program,
    taker: BlockTaker,
    columns: ReadonlyMap<string, Column>,
  ) {
    this.#machine = machine;
    this.#taker = taker;
    this.#names = [...columns.keys()];
    this.#columns = [...columns.values()];
    this.#kept = vectors.address(exits[0]!.mask) >> 2;
    this.#handedBack = vectors.address(handBack) >> 2;
    this.#tokens = vectors.tokensOf(exits[0]!.mask);
  }

  /** Undefined unless all that leaves the program goes to one taker, as records of scalars. */
  static for(
    program: Program,
    takers: ReadonlyMap<number, BlockTaker>,
    machine: Machine,
    vectors: Vectors,
  ): BlockWriter | undefined {
    const [exit, other] = program.exits;
    const taker = exit && !other && takers.get(exit.step);
    if (!taker || exit.value.type !== 'record') return undefined;
    const { fields } = exit.value;
    const columns = new Map<string, Column>();
    for (const name of inPropertyOrder([...fields.keys()])) {
      const column = columnOf(fields.get(name)!, vectors);
      if (!column) return undefined;
      columns.set(name, column);
    }
    return new BlockWriter(machine, vectors, program, taker, columns);
  }

  /** `takeRow` is the way through JavaScript, for each row that the kernels leave. */
  run(rows: number, takeRow: (row: number) => Pending, from = 0): Pending {
    const { i32 } = this.#machine.views;
    for (let row = from; row < rows;) {
      let end = row;
      while (end < rows && !i32[this.#handedBack + end * 2]) end++;
      const isBlock = end - row >= LEAST_ROWS || end - row === rows;
      const pending = isBlock ? this.#pass(row, end) : takeRow(row);
      row = isBlock ? end : row + 1;
      if (pending) return pending.then(() => this.run(rows, takeRow, row));
    }
    return undefined;
  }

  #pass(start: number, end: number): Pending {
    const { views } = this.#machine;
    const { i32 } = views;
    const ends = this.#tokens && this.#tokens.ends >> 2;
    const endOf = (row: number): number =>
      ends === undefined || row < 0 ? row + 1 : i32[ends + row]!;
    const rows: number[] = [];
    const tokens: number[] = [];
    for (let row = start, lane = endOf(start - 1); row < end; row++) {
      for (const last = endOf(row); lane < last; lane++) {
        if (!i32[this.#kept + lane * 2]) continue;
        rows.push(row);
        tokens.push(lane);
      }
    }
    if (rows.length === 0) return undefined;
    const vectors = this.#columns.map((column) => gather(column, views, rows, tokens));
    return this.#taker({ rows: rows.length, names: this.#names, vectors });
  }
}
