// Looks a join's pairs up in its small side, in JavaScript. It indexes a bucket only when a key falls in it,
// since the kernels may leave it very few rows.

import type { BatchReaders } from '../batch/reader.js';
import { inStep } from '../core/errors.js';
import type { GroupOperation, Step } from '../core/graph.js';
import { hasNull, type JoinKeys } from '../core/join-keys.js';
import { KeyIndex } from '../core/key-index.js';
import type { KV } from '../core/kv.js';
import type { Push } from '../core/pending.js';
import type { Sided } from '../exec/grouping/group-result.js';
import { bucketOf } from './hash.js';
import { VALUE, type Piece } from './route.js';
import { RowList, piecesByBucket } from './rows.js';
import { BUCKETS } from './store.js';

interface Indexed {
  rows: RowList;
  keys: KeyIndex;
  /** By key: the places of its rows. */
  places: number[][];
}

export class Prober {
  readonly #step: Step;
  readonly #pieces: readonly Piece[];
  readonly #readers: BatchReaders;
  readonly #seen: JoinKeys;
  readonly #emit: Push;
  readonly #indexed: Indexed[] = [];
  #buckets: Piece[][] | undefined;

  /** `step` is the join's grouping, and `emit` takes what that would emit, for one pair at a time. */
  constructor(
    step: Step,
    pieces: readonly Piece[],
    readers: BatchReaders,
    seen: JoinKeys,
    emit: Push,
  ) {
    this.#step = step;
    this.#pieces = pieces;
    this.#readers = readers;
    this.#seen = seen;
    this.#emit = emit;
  }

  readonly add: Push = (element) => {
    const {
      key: given,
      value: { side, value },
    } = element as KV<unknown, Sided>;
    const key = given === 0 ? 0 : given;
    const matches = inStep(this.#step.name, () => this.#valuesOf(key));
    const { nullKeys } = this.#step.operation as GroupOperation;
    if (nullKeys === 'unsaid' && matches.length > 0 && hasNull(key))
      this.#seen.countNull(key, side, matches.length);
    return this.#emit({ key, value: side === 0 ? [[value], matches] : [matches, [value]] });
  };

  #valuesOf(key: unknown): unknown[] {
    const bucket = bucketOf(key, BUCKETS);
    const { rows, keys, places } = (this.#indexed[bucket] ??= this.#index(bucket));
    const id = keys.knownId(key);
    return id === undefined
      ? []
      : places[id]!.map((place) => rows.open(place).get(VALUE, rows.row));
  }

  #index(bucket: number): Indexed {
    const pieces = (this.#buckets ??= piecesByBucket(this.#pieces))[bucket] ?? [];
    const [rows, keys] = [new RowList(pieces, this.#readers), new KeyIndex()];
    const places: number[][] = [];
    rows.eachKey((key, place) => (places[keys.idOf(key)] ??= []).push(place));
    return { rows, keys, places };
  }
}
