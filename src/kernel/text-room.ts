// Puts many strings into lanes until the next batch, with few calls into the kernels or Node.

import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';

const CHUNK_BYTES = 16 * 1024;
/** Up to here, a loop is quicker than Buffer's `write`. */
const SHORT_UNITS = 32;

export class TextRoom {
  readonly #machine: Machine;
  readonly #chunkLane: Address;
  #at: Address = 0;
  #end: Address = 0;

  constructor(machine: Machine) {
    this.#machine = machine;
    this.#chunkLane = machine.allocate(LANE_BYTES);
  }

  /** For a new batch. */
  clear(): void {
    this.#at = this.#end = 0;
  }

  /** False if UTF-8, or the room that is left, cannot hold it. */
  put(text: string, lane: Address): boolean {
    const machine = this.#machine;
    const { length } = text;
    if (length > SHORT_UNITS || (this.#at + length >= this.#end && !this.#reserve()))
      return machine.text.pass(text, lane);
    const { bytes, i32 } = machine.views;
    const start = this.#at;
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i);
      if (unit > 127) return machine.text.pass(text, lane);
      bytes[start + i] = unit;
    }
    i32[lane >> 2] = start;
    i32[(lane >> 2) + 1] = length;
    this.#at = start + length;
    return true;
  }

  #reserve(): boolean {
    this.#machine.kernels.reserveTextAt(this.#chunkLane, CHUNK_BYTES);
    const { i32 } = this.#machine.views;
    this.#at = i32[this.#chunkLane >> 2]!;
    this.#end = this.#at + i32[(this.#chunkLane >> 2) + 1]!;
    return this.#end > this.#at;
  }
}
