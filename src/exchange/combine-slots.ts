// Finishes a combine for one bucket that has slot batches. A key that also has states from JavaScript,
// or slots under another form of key, goes whole to a table there.

import type { BatchReaders } from '../batch/reader.js';
import type { CombineOperation, Step } from '../core/graph.js';
import type { Push } from '../core/pending.js';
import { GLOBAL_WINDOW, closing } from '../core/time.js';
import type { Environment } from '../exec/environment.js';
import { CombineTable } from '../exec/grouping/combine.js';
import { packedHashOf } from '../spill/packed-keys.js';
import type { Machine } from '../wasm/machine.js';
import type { ResultTaker } from './results.js';
import { KEY, type Piece } from './route.js';
import { absorbing, eachRow } from './rows.js';
import { BlockReader, hasSlots, hashesOf, segmentsOf } from './slot-batch.js';
import { MERGER_GROWTH, SlotMerger } from './slot-merger.js';
import { SlotResults } from './slot-results.js';

const FILTER_BYTES = 2 ** 14;
/** Keeps every address in the table a positive integer. */
const MOST_ROOM = 2 ** 30;

/** It may hold hashes that were never added. */
class HashFilter {
  readonly #bits = new Uint8Array(FILTER_BYTES);

  add(hash: number): undefined {
    this.#bits[(hash >>> 3) & (FILTER_BYTES - 1)]! |= 1 << (hash & 7);
  }

  has(hash: number): boolean {
    return (this.#bits[(hash >>> 3) & (FILTER_BYTES - 1)]! & (1 << (hash & 7))) !== 0;
  }
}

function chooseRows(
  hashes: Int32Array,
  filter: HashFilter | undefined,
  pass: number,
  passes: number,
): { isOfPass: Uint8Array; mixed: number[] } {
  const isOfPass = new Uint8Array(hashes.length);
  const mixed: number[] = [];
  for (let row = 0; row < hashes.length; row++) {
    if (filter?.has(hashes[row]!)) mixed.push(row);
    // The top byte chose the bucket.
    else if (passes === 1 || (hashes[row]! & 0xffffff) % passes === pass) isOfPass[row] = 1;
  }
  return { isOfPass, mixed };
}

export class SlotCombiner {
  readonly #step: Step;
  readonly #readers: BatchReaders;
  readonly #emit: Push;
  readonly #machine: Machine;
  readonly #program: ResultTaker | undefined;
  readonly #blockReaders = new Map<string, BlockReader>();
  #merger: SlotMerger | undefined;
  #results: SlotResults | undefined;

  /** Results go to `program` if they can, and else to `emit`. */
  constructor(
    step: Step,
    readers: BatchReaders,
    machine: Machine,
    emit: Push,
    program?: ResultTaker,
  ) {
    this.#step = step;
    this.#readers = readers;
    this.#machine = machine;
    this.#emit = emit;
    this.#program = program;
  }

  /** `header` is always the same. It reads `pieces` several times. If their keys may not fit, each pass takes a share of them. */
  async combine(pieces: Iterable<Piece>, header: string, environment: Environment): Promise<void> {
    const step = this.#step;
    const merger = (this.#merger ??= new SlotMerger(header, this.#machine));
    const results = (this.#results ??= new SlotResults(
      merger,
      step.operation as CombineOperation,
      this.#program,
    ));
    const { pacer, cursor, spill } = environment;
    let mixed: HashFilter | undefined;
    let bytes = 0;
    for (const piece of pieces) {
      if (piece.header !== header)
        await this.#noteKeys(piece, (mixed ??= new HashFilter()), environment);
      else
        for (const { start, end, rows, savedPerRow } of segmentsOf(piece))
          bytes += end - start + rows * savedPerRow;
    }
    const room = Math.min(spill?.budget.slotBytes ?? Infinity, MOST_ROOM);
    const passes = Math.max(1, Math.ceil((bytes * MERGER_GROWTH) / room));
    for (let pass = 0; pass < passes; pass++) {
      const table =
        mixed && pass === 0
          ? new CombineTable(step, step.operation as CombineOperation, environment)
          : undefined;
      for (const piece of pieces) {
        if (table && !hasSlots(piece))
          await eachRow([piece], this.#readers, pacer, absorbing(step, table, cursor));
        for (const segment of piece.header === header || (table && hasSlots(piece))
          ? segmentsOf(piece)
          : []) {
          const rows =
            mixed || passes > 1
              ? chooseRows(hashesOf(piece.bytes, segment), mixed, pass, passes)
              : undefined;
          if (piece.header === header) merger.add(piece.bytes, segment, rows?.isOfPass);
          if (table && rows!.mixed.length > 0)
            await table.mergeSlots(this.#readerOf(piece).read(piece.bytes, segment, rows!.mixed));
        }
        const pause = pacer?.pause();
        if (pause) await pause;
      }
      await table?.drain(this.#emit);
      cursor.moment = closing(GLOBAL_WINDOW);
      await results.drain(this.#emit);
    }
  }

  async #noteKeys(piece: Piece, mixed: HashFilter, { pacer }: Environment): Promise<void> {
    if (!hasSlots(piece))
      return eachRow([piece], this.#readers, pacer, (reader, row) =>
        mixed.add(packedHashOf(reader.get(KEY, row))),
      );
    for (const segment of segmentsOf(piece))
      for (const hash of hashesOf(piece.bytes, segment)) mixed.add(hash);
  }

  #readerOf({ header }: Piece): BlockReader {
    if (!this.#blockReaders.has(header)) this.#blockReaders.set(header, new BlockReader(header));
    return this.#blockReaders.get(header)!;
  }
}
