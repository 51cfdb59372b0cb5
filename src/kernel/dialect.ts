// Tells the kernels how each file of a read is written.

import type { CsvFormat } from '../core/formats.js';
import { cellRules, hasNumericMarker } from '../io/csv/cells.js';
import type { CsvLayout } from '../io/csv/layout.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';

export class KernelDialect {
  readonly #machine: Machine;
  readonly #format: CsvFormat;
  readonly #commentAt: Address;
  #path = { start: 0, length: 0, capacity: -1 };

  constructor(machine: Machine, format: CsvFormat) {
    const { kernels } = (this.#machine = machine);
    const { comment = '', nullValues } = (this.#format = format);
    this.#commentAt = machine.allocate(LANE_BYTES);
    machine.views.bytes.write(comment, this.#commentAt);
    const markers = machine.allocateVector(nullValues.length);
    nullValues.forEach((text, i) => machine.write(markers + i * LANE_BYTES, text));
    kernels.setNullMarkers(markers, nullValues.length, Number(hasNumericMarker(format)));
  }

  use(layout: CsvLayout, path: string): void {
    const machine = this.#machine;
    const { kernels } = machine;
    const { quote, escape, comment = '', skipInitialSpace } = layout;
    kernels.setQuoting(
      this.#byte(quote),
      this.#byte(escape),
      this.#commentAt,
      BigInt(comment.length),
    );
    kernels.setSkipsSpaces(Number(skipInitialSpace === true));
    const rules = (machine.cellRules = cellRules(this.#format, layout, -1));
    // The kernels have one spelling for all columns, so any cell with a point is left to JavaScript.
    if (layout.pointFields) rules.thousands = '';
    const order = { DMY: kernels.DAY_FIRST.value, MDY: kernels.MONTH_FIRST.value, YMD: 0, ISO: 0 };
    kernels.setSpelling(
      // Valid text has no such byte, so the host decides every cell with a point.
      rules.doubtsDots ? 0xff : this.#byte(rules.decimal ?? '.'),
      this.#byte(rules.thousands),
      order[rules.dateOrder ?? 'ISO'],
      Number(rules.timeZone !== undefined),
    );
    if (this.#format.fileColumn === undefined) return;
    const length = Buffer.byteLength(path);
    if (length > this.#path.capacity)
      this.#path = { start: machine.allocate(length * 2), length, capacity: length * 2 };
    this.#path.length = machine.views.bytes.write(path, this.#path.start);
  }

  fillWithPath(vector: Address, rows: number): void {
    const { i32 } = this.#machine.views;
    for (let at = vector >> 2, end = at + rows * 2; at < end; at += 2) {
      i32[at] = this.#path.start;
      i32[at + 1] = this.#path.length;
    }
  }

  #byte(character: string | undefined): number {
    return character ? character.charCodeAt(0) : this.#machine.kernels.NO_BYTE.value;
  }
}
