// A sliding part of a file, read straight into WebAssembly memory.

import type { OpenFile } from '../io/files.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';

/** Small enough to stay in cache between the read and the scan. */
const READ_BYTES = 256 * 1024;
/** Read past a partition's limit, in the hope that its last record ends there. */
const OVERHANG_BYTES = 1024;
const LF = 10;

export class FileWindow {
  /** The bytes not yet scanned. Zeros follow `end`. */
  start: Address = 0;
  end: Address = 0;
  /** Adding this to an address in the window gives the same place in a spare buffer. */
  spareOffset = 0;
  readonly #machine: Machine;
  #base: Address = 0;
  #capacity = 0;
  #open: OpenFile | undefined;
  /** The file offset of `#base`. */
  #origin = 0;
  #ended = false;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  seek(open: OpenFile, offset: number): void {
    this.#open = open;
    this.#origin = offset;
    this.start = this.end = this.#base;
    this.#ended = false;
  }

  /** The file offset of an address in the window. */
  offsetOf(address: Address): number {
    return Math.min(this.#origin + address - this.#base, this.#open!.file.size);
  }

  /** The address of a file offset, or the window's end if that comes first. */
  addressOf(offset: number): Address {
    return Math.min(this.#base + offset - this.#origin, this.end);
  }

  /** Keeps the unscanned bytes and reads more after them. False if the file had already ended. */
  refill(limit: number): boolean {
    if (this.#ended) return false;
    const open = this.#open!;
    const kept = this.end - this.start;
    const from = this.start;
    this.#origin = this.offsetOf(from);
    const position = this.#origin + kept;
    // At least doubling what was kept bounds the rescanning of a long record.
    const wanted = Math.max(
      kept,
      Math.min(READ_BYTES, Math.max(0, limit - position) + OVERHANG_BYTES),
    );
    this.#reserve(kept + wanted);

    const { bytes } = this.#machine.views;
    bytes.copyWithin(this.#base, from, from + kept);
    this.start = this.#base;
    this.end = this.start + kept;
    this.end += open.read(bytes.subarray(this.end, this.end + wanted), position);
    // The last record needs no line end of its own.
    this.#ended = this.offsetOf(this.end) === open.file.size;
    if (this.#ended) bytes[this.end++] = LF;
    bytes.fill(0, this.end, this.end + this.#machine.padding);
    return true;
  }

  #reserve(bytes: number): void {
    if (bytes < this.#capacity) return;
    this.#capacity = Math.max(bytes + READ_BYTES, this.#capacity * 2);
    this.#base = this.#machine.allocate(this.#capacity);
    this.spareOffset = this.#machine.allocate(this.#capacity) - this.#base;
  }
}
