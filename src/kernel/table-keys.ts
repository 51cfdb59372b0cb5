// The keys of a table of the kernels, as objects or as vectors.

import {
  BIGINT_CELL,
  DATE_CELL,
  FALSE_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  bitsOf,
} from '../batch/batch.js';
import type { LaneVector, Lanes } from '../batch/lanes.js';
import { Reader } from '../spill/bytes.js';
import { keyReaderOf, packingOrder, type KeyForm, type KeyReader } from '../spill/packed-keys.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { KeyedExit } from './program.js';

/** Where one primitive of the packed keys is unpacked, and the masks that tell its kinds apart. */
interface Part {
  numbers: Address;
  texts: Address;
  masks: [tags: number, out: Address][];
}

export class TableKeys {
  /** What `load` fills. */
  readonly lanes: Lanes;
  readonly #machine: Machine;
  readonly #table: Address;
  readonly #readKey: KeyReader | undefined;
  readonly #input = new Reader();
  readonly #parts: Part[] = [];
  readonly #loaded: Address;
  readonly #tags: Address;

  constructor(machine: Machine, table: Address, { key, packing }: KeyedExit) {
    this.#machine = machine;
    this.#table = table;
    [this.#loaded, this.#tags] = [this.#vector().address, this.#vector().address];
    this.#readKey = packing && keyReaderOf(packing.form);
    const type = key.type as 'number' | 'string' | 'undefined';
    this.lanes = packing
      ? this.#lanesOf(packing.form, packing.tags)
      : { type, address: this.#loaded, isOfTokens: false };
  }

  at(group: number): unknown {
    const machine = this.#machine;
    const lane = machine.kernels.tableKeys(this.#table) + group * LANE_BYTES;
    const { bytes, i32, f64 } = machine.views;
    if (!this.#readKey) {
      if (this.lanes.type === 'string') return machine.stringAt(lane);
      return this.lanes.type === 'number' ? f64[lane >> 3] : undefined;
    }
    if (this.#input.bytes !== bytes) this.#input.use(bytes);
    this.#input.at = i32[lane >> 2]!;
    return this.#readKey(this.#input);
  }

  /** `groups` is a list of at most a batch's worth. */
  load(groups: Address, count: number): void {
    const { kernels } = this.#machine;
    kernels.gatherLanes(this.#loaded, count, groups, kernels.tableKeys(this.#table));
    for (const { numbers, texts, masks } of this.#parts) {
      kernels.unpackPart(count, this.#loaded, this.#tags, numbers, texts);
      for (const [tags, out] of masks) kernels.unpackMask(out, count, this.#tags, 0, tags);
    }
  }

  #vector(): LaneVector {
    return { address: this.#machine.allocateVector(this.#machine.batchRows), isOfTokens: false };
  }

  #lanesOf(form: KeyForm, tags: readonly number[]): Lanes {
    if (!form) return this.#lanesOfPart(tags[this.#parts.length]!);
    const { names } = form;
    const parts: Lanes[] = [];
    for (const i of names ? packingOrder(names) : form.parts.keys())
      parts[i] = this.#lanesOf(form.parts[i]!, tags);
    return names ? { type: 'record', names, parts } : { type: 'array', parts };
  }

  #lanesOfPart(tags: number): Lanes {
    const [numbers, texts] = [this.#vector(), this.#vector()];
    const part: Part = { numbers: numbers.address, texts: texts.address, masks: [] };
    this.#parts.push(part);
    const mask = (wanted: number): LaneVector => {
      const vector = this.#vector();
      part.masks.push([wanted, vector.address]);
      return vector;
    };
    const kinds: [tags: number, make: () => Lanes][] = [
      [bitsOf(UNDEFINED_CELL), () => ({ type: 'undefined' })],
      [bitsOf(NULL_CELL), () => ({ type: 'null' })],
      [bitsOf(FALSE_CELL, TRUE_CELL), () => ({ type: 'boolean', ...mask(bitsOf(TRUE_CELL)) })],
      [bitsOf(NUMBER_CELL), () => ({ type: 'number', ...numbers })],
      [bitsOf(DATE_CELL), () => ({ type: 'date', ...numbers })],
      [bitsOf(TEXT_CELL), () => ({ type: 'string', ...texts })],
      [bitsOf(BIGINT_CELL), () => ({ type: 'bigint', ...texts })],
    ];
    const present = kinds.filter(([own]) => tags & own);
    const last = present.pop()![1]();
    return present.reduceRight<Lanes>(
      (no, [own, make]) => ({ type: 'either', test: mask(own), yes: make(), no }),
      last,
    );
  }
}
