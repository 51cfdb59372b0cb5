// Formats a batch's rows for a write in WebAssembly, with no element made of them.

import { givenColumns, inColumnOrder } from '../core/column-order.js';
import type { LineTaker } from '../core/graph.js';
import type { Pending } from '../core/pending.js';
import { inPropertyOrder } from '../core/records.js';
import type { Value } from '../expr/values.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Program } from './program.js';
import type { Vectors } from './vectors.js';

type Column = [kind: number, values: Address, nulls: Address, whenNull: number];

function isNullish({ type }: Value): boolean {
  return type === 'null' || type === 'undefined';
}

function columnOf(
  value: Value | undefined,
  { kernels }: Machine,
  vectors: Vectors,
): Column | undefined {
  if (!value || isNullish(value)) return [kernels.WRITE_NOTHING.value, 0, 0, 0];
  const either = value.type === 'either' ? value : undefined;
  if (either && (vectors.tokensOf(either.test) || !(isNullish(either.yes) || isNullish(either.no))))
    return undefined;
  const scalar = either ? (isNullish(either.yes) ? either.no : either.yes) : value;
  if (!('ref' in scalar) || scalar.type === 'bigint' || vectors.tokensOf(scalar.ref))
    return undefined;
  const kind = {
    number: kernels.WRITE_NUMBER,
    boolean: kernels.WRITE_BOOLEAN,
    string: kernels.WRITE_CELL,
  }[scalar.type];
  return [
    kind.value,
    vectors.address(scalar.ref),
    either ? vectors.address(either.test) : 0,
    either && isNullish(either.yes) ? -1 : 0,
  ];
}

export class LineWriter {
  readonly #machine: Machine;
  readonly #taker: LineTaker;
  readonly #write: (row: number, rows: number) => number;
  /** The columns that the rows give, if the write declares none. */
  readonly #names: readonly string[] | undefined;

  private constructor(
    machine: Machine,
    taker: LineTaker,
    write: (row: number, rows: number) => number,
    names?: string[],
  ) {
    this.#machine = machine;
    this.#taker = taker;
    this.#write = write;
    this.#names = names;
  }

  /** Undefined unless all that leaves the program goes to one write, in a form that the kernels can give. */
  static for(
    { exits, handBack }: Program,
    takers: ReadonlyMap<number, LineTaker>,
    machine: Machine,
    vectors: Vectors,
  ): LineWriter | undefined {
    const taker = exits.length === 1 && takers.get(exits[0]!.step);
    if (!taker || vectors.tokensOf(exits[0]!.mask)) return undefined;
    const { mask, value } = exits[0]!;
    const { format } = taker;
    let columns: (Column | undefined)[] = [undefined];
    let names: string[] | undefined;
    if (format.kind === 'text' && value.type === 'string')
      columns = [[machine.kernels.WRITE_TEXT.value, vectors.address(value.ref), 0, 0]];
    else if (format.kind === 'csv' && value.type === 'record') {
      // The names must be those that the formatter would take from an object.
      const keys = inPropertyOrder([...value.fields.keys()]);
      names = format.columns ? undefined : inColumnOrder(keys, format.columnOrder);
      const wanted: typeof format.columns & {} =
        givenColumns(format) ?? names!.map((name) => ({ name }));
      // A lone column has rules of its own.
      if (wanted.length > 1)
        columns = wanted.map(({ name, type }) =>
          type === 'timestamp' ? undefined : columnOf(value.fields.get(name), machine, vectors),
        );
    }
    if (columns.includes(undefined)) return undefined;
    const table = machine.allocate(columns.length * 16);
    const [kept, handedBack] = [vectors.address(mask), vectors.address(handBack)];
    machine.views.i32.set((columns as Column[]).flat(), table >> 2);
    const [delimiter, escapes] =
      format.kind === 'csv'
        ? [format.delimiter.charCodeAt(0), Number(format.escapeFormulas)]
        : [0, 0];
    const write = (row: number, rows: number): number =>
      machine.kernels.writeLines(
        row,
        rows,
        kept,
        handedBack,
        table,
        columns.length,
        delimiter,
        escapes,
      );
    return new LineWriter(machine, taker, write, names);
  }

  /** `takeRow` is the way through JavaScript, for each row that the kernel leaves. */
  run(rows: number, takeRow: (row: number) => Pending, from = 0): Pending {
    const { kernels } = this.#machine;
    for (let row = from, isRefused = false; row < rows;) {
      let pending: Pending;
      const stop: number = isRefused ? row : this.#write(row, rows);
      if (stop === row) pending = takeRow(row++);
      else if (kernels.linesWritten() === 0) row = stop;
      else if (this.#taker.accepts(this.#names)) {
        pending = this.#pass();
        row = stop;
      } else isRefused = true;
      if (pending) return pending.then(() => this.run(rows, takeRow, row));
    }
    return undefined;
  }

  #pass(): Pending {
    const { kernels, views } = this.#machine;
    const [text, lengths] = [kernels.writtenText.value, kernels.writtenLengths.value >> 2];
    return this.#taker.take(
      views.bytes.subarray(text, text + kernels.bytesWritten()),
      views.i32.subarray(lengths, lengths + kernels.linesWritten()),
    );
  }
}
