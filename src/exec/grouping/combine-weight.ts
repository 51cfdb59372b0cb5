import type { CombineOperation } from '../../core/graph.js';
import { debitFor } from '../../spill/weigh.js';
import { reweigh, type Weighed } from '../scale.js';
import type { Groups } from './groups.js';

/** The states whose size is known. */
const FIXED_BYTES: Partial<Record<string, number>> = {
  count: 12,
  countPresent: 12,
  sum: 112,
  mean: 112,
  stddev: 256,
  variance: 256,
  corr: 640,
};
const SCALE_BYTES = 48;
/** Weighing an object takes longer than most combines do with it. */
const WEIGHED_ONE_IN = 7;

/** Follows the size of one combine's table. */
export class CombineWeight {
  readonly #fixed: number;
  /** The parts whose states may grow. */
  readonly #growing: number[];
  #scales: Weighed[] = [];
  #keys = 0;
  #inputs = 0;
  #debit = 0;

  constructor({ parts }: CombineOperation) {
    this.#fixed = parts.reduce((sum, { kind }) => sum + (FIXED_BYTES[kind] ?? SCALE_BYTES), 0);
    this.#growing = parts.flatMap(({ kind }, part) => (FIXED_BYTES[kind] ? [] : [part]));
  }

  /** By how much it has grown, now that `input` has gone into a key's states. */
  growth(groups: Groups, states: readonly unknown[][], id: number, input: unknown): number {
    let bytes = 0;
    if (id === this.#keys) {
      bytes = groups.weightOf(this.#keys++) + this.#fixed;
      for (const _ of this.#growing) this.#scales.push({ weight: 0, credit: 0 });
    }
    for (let i = 0; i < this.#growing.length; i++) {
      const state = states[this.#growing[i]!]![id];
      if (typeof state === 'number') continue;
      if (this.#inputs++ % WEIGHED_ONE_IN === 0 || typeof input !== 'object')
        this.#debit = debitFor(input);
      bytes += reweigh(this.#scales[id * this.#growing.length + i]!, state, this.#debit);
    }
    return bytes;
  }

  clear(): void {
    this.#scales = [];
    this.#keys = 0;
  }
}
