import { decodeText } from '../core/short-text.js';
import { fromWall, offsetsIn } from '../core/zones.js';
import type { Pattern } from '../expr/regex-program.js';
import type { Splitter } from '../expr/splitters.js';
import { parseCell, type CellRules, type ParsedType } from '../io/csv/cells.js';
import { LANE_BYTES, type Address, type Host, type Kernels } from './abi.js';
import { instantiate, kernelModule } from './load.js';
import { TextHost } from './text-host.js';

export interface Views {
  bytes: Buffer;
  i32: Int32Array;
  f64: Float64Array;
}

/** One instance of the kernels, with its own memory. */
export class Machine {
  readonly kernels: Kernels;
  readonly padding: number;
  readonly batchRows: number;
  readonly cellCodes: Readonly<Record<ParsedType, number>>;
  readonly text: TextHost = new TextHost(this);
  /** Those of the file that is being read. */
  cellRules: CellRules = { nullValues: [] };
  readonly #cellTypes: ParsedType[] = [];
  #views: Views | undefined;

  constructor() {
    const host: Host = {
      ...this.text.imports,
      readCell: this.#readCell.bind(this),
      fromZone: (wall) => fromWall(offsetsIn(this.cellRules.timeZone!), wall),
    };
    const kernels = (this.kernels = instantiate<Kernels>(kernelModule(), { host }));
    this.padding = kernels.PADDING.value;
    this.batchRows = kernels.BATCH_ROWS.value;
    this.cellCodes = {
      number: kernels.CELL_NUMBER.value,
      integer: kernels.CELL_INTEGER.value,
      boolean: kernels.CELL_BOOLEAN.value,
      timestamp: kernels.CELL_TIMESTAMP.value,
      bigint: kernels.CELL_BIGINT.value,
      inferred: kernels.CELL_INFERRED.value,
    };
    for (const [type, code] of Object.entries(this.cellCodes)) {
      this.#cellTypes[code] = type as ParsedType;
    }
  }

  /** Growing the memory empties every view of it, so do not keep these across a kernel call. */
  get views(): Views {
    if (!this.#views?.bytes.length) {
      const { buffer } = this.kernels.memory;
      const bytes = Buffer.from(buffer);
      this.#views = { bytes, i32: new Int32Array(buffer), f64: new Float64Array(buffer) };
    }
    return this.#views;
  }

  /** Zeroed, with room for kernels to overrun. */
  allocate(bytes: number): Address {
    return this.kernels.allocate(bytes + this.padding);
  }

  allocateVector(rows: number): Address {
    return this.allocate(rows * LANE_BYTES);
  }

  /** The string that a lane points to. */
  stringAt(lane: Address): string {
    const { bytes, i32 } = this.views;
    const start = i32[lane >> 2]!;
    return decodeText(bytes, start, start + i32[(lane >> 2) + 1]!);
  }

  /** Puts a constant in a lane. */
  write(lane: Address, value: number | boolean | string): void {
    if (typeof value === 'number') this.views.f64[lane >> 3] = value;
    else if (typeof value === 'boolean')
      this.views.i32.fill(value ? -1 : 0, lane >> 2, (lane >> 2) + 2);
    else {
      const kept = this.#keep(value);
      this.views.i32.set(kept, lane >> 2);
    }
  }

  /** Fills a vector with constants of one type. */
  writeAll(vector: Address, values: readonly (number | boolean | string)[]): void {
    if (typeof values[0] === 'number') return this.views.f64.set(values as number[], vector >> 3);
    if (typeof values[0] === 'boolean') {
      this.views.f64.set(values as unknown[] as number[], vector >> 3);
      // Its second operand is a vector of zeros.
      const zeros = this.allocateVector(values.length);
      return this.kernels.less(values.length * LANE_BYTES, vector, zeros, vector);
    }
    const text = values.join('');
    const [first, bytes] = this.#keep(text);
    const { i32 } = this.views;
    for (let i = 0, start = first; i < values.length; i++) {
      const value = values[i] as string;
      i32[(vector >> 2) + i * 2] = start;
      start += i32[(vector >> 2) + i * 2 + 1] =
        bytes === text.length ? value.length : Buffer.byteLength(value);
    }
  }

  splitter(splitter: Splitter): Address {
    const { kernels } = this;
    if (splitter.kind === 'literal')
      return kernels.createSplitter(kernels.SPLIT_LITERAL.value, 0, ...this.#keep(splitter.text));
    const kind = {
      members: kernels.SPLIT_MEMBERS,
      runs: kernels.SPLIT_RUNS,
      matches: kernels.SPLIT_MATCHES,
    }[splitter.kind];
    return kernels.createSplitter(kind.value, this.text.classes.push(splitter.member) - 1, 0, 0);
  }

  pattern(pattern: Pattern): Address {
    const program = this.allocate(pattern.words.length * 4);
    const id = this.text.patterns.push(pattern) - 1;
    this.views.i32.set(pattern.words.with(0, id), program >> 2);
    return program;
  }

  #keep(text: string): [start: Address, length: number] {
    const length = Buffer.byteLength(text);
    // Kernels read up to 64 bytes at a time.
    const start = this.kernels.allocate(length + 64);
    this.views.bytes.write(text, start);
    return [start, length];
  }

  #readCell(type: number, start: Address, length: number, out: Address): number {
    const { bytes, i32, f64 } = this.views;
    const text = bytes.toString('utf8', start, start + length);
    const cell = parseCell(this.#cellTypes[type]!, text, this.cellRules);
    // A bigint's lane points to its text, so any other spelling than String's leaves the row to JavaScript.
    if (cell === undefined || (typeof cell === 'bigint' && `${cell}` !== text))
      return this.kernels.CELL_BAD.value;
    if (cell === null) return this.kernels.CELL_EMPTY.value;
    if (typeof cell === 'number') f64[out >> 3] = cell;
    else if (typeof cell === 'boolean') i32.fill(cell ? -1 : 0, out >> 2, (out >> 2) + 2);
    return this.kernels.CELL_READ.value;
  }
}
