import type { CellType } from '../core/formats.js';
import { parseCell } from '../io/csv/cells.js';
import { LANE_BYTES, type Address, type Kernels } from './abi.js';
import { instantiate } from './load.js';

export type KernelCellType = Exclude<CellType, 'string'>;

export interface Views {
  bytes: Buffer;
  i32: Int32Array;
  f64: Float64Array;
}

/** One instance of the kernels, with its own memory. */
export class Machine {
  readonly kernels: Kernels;
  readonly padding: number;
  readonly cellCodes: Readonly<Record<KernelCellType, number>>;
  readonly #cellTypes: KernelCellType[] = [];
  #views: Views | undefined;

  constructor() {
    const kernels = (this.kernels = instantiate({ readCell: this.#readCell.bind(this) }));
    this.padding = kernels.PADDING.value;
    this.cellCodes = {
      number: kernels.CELL_NUMBER.value,
      integer: kernels.CELL_INTEGER.value,
      boolean: kernels.CELL_BOOLEAN.value,
      timestamp: kernels.CELL_TIMESTAMP.value,
      bigint: kernels.CELL_BIGINT.value,
    };
    for (const [type, code] of Object.entries(this.cellCodes)) {
      this.#cellTypes[code] = type as KernelCellType;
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
    return bytes.toString('utf8', start, start + i32[(lane >> 2) + 1]!);
  }

  #readCell(type: number, start: Address, length: number, out: Address): number {
    const { bytes, i32, f64 } = this.views;
    const cell = parseCell(this.#cellTypes[type]!, bytes.toString('utf8', start, start + length));
    if (cell === undefined) return this.kernels.CELL_BAD.value;
    if (cell === null) return this.kernels.CELL_EMPTY.value;
    // A bigint's lane already points to its text.
    if (typeof cell === 'number') f64[out >> 3] = cell;
    else if (typeof cell === 'boolean') i32.fill(cell ? -1 : 0, out >> 2, (out >> 2) + 2);
    return this.kernels.CELL_READ.value;
  }
}
