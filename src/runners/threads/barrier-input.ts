// Where one barrier's input goes. A little stays in its table on the main thread, as objects. Once the
// exchange has been opened, all of it goes there as batches, and tasks finish the barrier.

import type { Batch } from '../../batch/batch.js';
import { BatchReaders } from '../../batch/reader.js';
import type { Codec } from '../../batch/references.js';
import { batchOf } from '../../batch/writer.js';
import { inStep } from '../../core/errors.js';
import { isPipelined } from '../../core/exchanges.js';
import type { SmallSide, Step } from '../../core/graph.js';
import type { JoinKeys } from '../../core/join-keys.js';
import type { LaneTaker } from '../../batch/lanes.js';
import { KIB, MIB } from '../../core/memory.js';
import type { Pending, Push } from '../../core/pending.js';
import { examineSmallSide, piecesToShare } from '../../exchange/broadcast.js';
import { Compactor } from '../../exchange/compact.js';
import { EarlyMerger } from '../../exchange/early-merger.js';
import { Prober } from '../../exchange/prober.js';
import { Samples } from '../../exchange/ranges.js';
import { ExchangeReader } from '../../exchange/reader.js';
import { KEY, VALUE, routeOf, type Piece } from '../../exchange/route.js';
import { absorbing, eachRow } from '../../exchange/rows.js';
import { blocksOf, partitioned } from '../../exchange/slot-batch.js';
import { BUCKETS, ExchangeStore, type Size } from '../../exchange/store.js';
import { ExchangeWriter } from '../../exchange/writer.js';
import { Environment } from '../../exec/environment.js';
import { asStep, type Barrier, type Table } from '../../exec/grouping/barrier.js';
import { CombineTable } from '../../exec/grouping/combine.js';
import { isWindowed } from '../../exec/grouping/groups.js';
import { MANY_KEYS, alwaysMeetsSlots, type SlotBlock } from '../../exec/grouping/slot-block.js';
import type { Strays } from '../../spill/store.js';

/** A group opens its exchange at this many elements, and a combine at as many keys, whatever its source. */
const MANY_ELEMENTS = 50_000;
const BATCH_BYTES = { least: 256 * KIB, most: MIB };

export class BarrierInput {
  readonly add: Push;
  /** Set once the exchange is open. */
  store: ExchangeStore | undefined;
  readonly #step: Step;
  readonly #barrier: Barrier;
  readonly #environment: Environment;
  readonly #readers: BatchReaders;
  readonly #mayOpen: boolean;
  readonly #ownCodec: Codec;
  #codec: Codec;
  /** Set when a hold that only shares out work has met a value that cannot be copied, and so cannot be spilled. */
  #mustClose = false;
  #rows = 0;
  #writer: ExchangeWriter | undefined;
  #compactor: Compactor | undefined;
  /** Set once the other side of a join is looked up in what the store had. */
  #prober: Prober | undefined;
  #shared: readonly Piece[] | undefined;
  #examined: ReturnType<typeof examineSmallSide> | null = null;
  readonly #early = new EarlyMerger();
  /** Whether slot batches may go into the exchange. Its other rows must then be shared out as those are. */
  #meetsSlots: boolean;
  /** Of a sort, until its batches are partitioned. */
  #samples: Samples | undefined;

  constructor(
    step: Step,
    barrier: Barrier,
    environment: Environment,
    codec: Codec,
    mayOpen: boolean,
  ) {
    this.#step = step;
    this.#barrier = barrier;
    this.#environment = environment;
    this.#codec = this.#ownCodec = codec;
    this.#readers = new BatchReaders(codec);
    this.#mayOpen = mayOpen && routeOf(step) !== 'all';
    this.#meetsSlots = alwaysMeetsSlots(step.operation);
    const own = barrier.input();
    this.add = (element) => {
      if (this.#prober) return this.#prober.add(element);
      this.#count(1);
      if (!this.store) return own(element);
      return this.#mustClose
        ? this.#close().then(() => own(element))
        : this.#writing().add(element);
    };
  }

  /** Among how many a task shares its keys. */
  get buckets(): number {
    // No task would know to share them out as slots are.
    if (this.#meetsSlots && !alwaysMeetsSlots(this.#step.operation)) return 1;
    return this.store ? BUCKETS : 1;
  }

  get laneTaker(): LaneTaker | undefined {
    return this.store && !this.#mustClose ? this.#writing() : undefined;
  }

  /** It stays closed if its table has begun to spill. */
  open(): void {
    if (this.store || !this.#mayOpen || this.#prober) return;
    this.store = new ExchangeStore(this.#environment.spill!);
    if (routeOf(this.#step) === 'range') this.#samples = new Samples(this.#step);
    if (!inStep(this.#step.name, () => this.#barrier.handOver(this.#writing())))
      this.store = this.#writer = undefined;
  }

  /** For an exchange that is empty, and is not needed after all. */
  abandon(): void {
    this.store = this.#writer = this.#samples = undefined;
  }

  /** For a new stage. `trust` says what the main thread need not check of its elements. */
  beginStage(trust?: Pick<Codec, 'isWary' | 'isKnown'>): void {
    this.#writer?.flush();
    this.#writer = undefined;
    this.#codec = { ...this.#ownCodec, ...trust };
  }

  /** Takes a task's batch, as coming after all so far. */
  accept(batch: Batch): Pending {
    const step = this.#step;
    const { cursor, pacer } = this.#environment;
    this.#writer?.flush();
    const piece = { ...batch, start: 0, end: batch.bytes.length, base: 0 };
    const prober = this.#prober;
    if (prober)
      return eachRow([piece], this.#readers, pacer, (reader, row) =>
        prober.add({
          key: reader.get(KEY, row),
          value: { side: reader.side, value: reader.get(VALUE, row) },
        }),
      );
    this.#count(batch.rows);
    const fits = routeOf(step) !== 'hash' || batch.counts.length === BUCKETS;
    if (this.store && fits) return inStep(step.name, () => this.#append(batch));
    if (isPipelined(step)) return this.#passOn([piece]);
    // The exchange may have opened since the task's stage began.
    const absorb: Table['absorb'] = (key, window, value) =>
      this.#writing().addValue(key, isWindowed(step) ? window : undefined, value);
    const taker = this.store ? (this.#writing().table ?? { absorb }) : this.#barrier;
    return asStep(step.name, () =>
      eachRow([piece], this.#readers, pacer, absorbing(step, taker, cursor)),
    );
  }

  /** Takes a table of the kernels. Few keys are merged here, and many open the exchange. */
  async mergeSlots(slots: SlotBlock | Batch): Promise<void> {
    const [own, early] = [this.#barrier as CombineTable, this.#early];
    const batch = 'header' in slots ? slots : undefined;
    const isMany = own.size + early.keys > MANY_ELEMENTS || (batch && batch.rows > MANY_KEYS);
    if (isMany && !this.store && !own.sortsKeys && !isWindowed(this.#step)) {
      this.#meetsSlots = true;
      this.open();
    }
    const mayWait =
      !this.store &&
      early.bytes < this.#environment.spill!.budget.slotBytes &&
      early.keys <= MANY_ELEMENTS;
    if (batch && mayWait && early.takes(batch)) return early.add(batch);
    // A table with the one key null need not hold up the others.
    if (!mayWait || batch || (slots as SlotBlock).keys.length > 1) await this.endSlots();
    await this.#takeSlots(slots);
  }

  /** Passes on the tables that it has merged so far. */
  async endSlots(): Promise<void> {
    const merged = this.#early.take();
    if (merged) await this.#takeSlots(merged);
  }

  /** Of a join. Undefined unless its exchange has only this side's rows, and any thread can read them. */
  sizeIfOnly(side: number): Size | undefined {
    this.open();
    this.#writer?.flush();
    const { store } = this;
    if (!store || store.stray || store.hasUnusual || store.references.size > 0) return undefined;
    return store.headers.every((header) => this.#readers.for(header).side === side)
      ? store.size
      : undefined;
  }

  /** What those rows are like. Undefined if the kernels cannot look their keys up. */
  examine(wantsAll: boolean): SmallSide | undefined {
    if (this.#examined === null)
      this.#examined = examineSmallSide(this.store!, this.#readers, wantsAll);
    return this.#examined?.side;
  }

  /** From here on it looks its input up in those rows, which it returns. `emit` takes the groups. */
  broadcast(seen: JoinKeys, emit: Push): readonly Piece[] {
    if (this.#shared) return this.#shared;
    const pieces = (this.#shared = piecesToShare(this.store!));
    this.store!.free();
    this.abandon();
    this.#prober = new Prober(this.#step, pieces, this.#readers, seen, emit);
    // The kernels report only the keys that are unlike these.
    for (const key of this.#examined!.examples) for (const side of [0, 1]) seen.noteKind(side, key);
    return pieces;
  }

  /** For a sort whose input has ended. Gives its batches, which `accept` then takes back partitioned. */
  startPartitioning(rangeBytes: number): { store: ExchangeStore; bounds: Batch } {
    const store = this.store!;
    const ranges = Math.min(BUCKETS, Math.ceil(store.size.bytes / rangeBytes));
    const bounds = inStep(this.#step.name, () =>
      batchOf(this.#samples!.bounds(ranges), this.#ownCodec),
    );
    this.#samples = undefined;
    this.store = store.successor();
    return { store, bounds };
  }

  async #takeSlots(slots: SlotBlock | Batch): Promise<void> {
    const { store } = this;
    if (store && this.#meetsSlots && 'header' in slots)
      return asStep(this.#step.name, () => {
        this.#writer?.flush();
        store.append(partitioned(slots));
        return (this.#compactor ??= new Compactor(this.#environment)).compact(store, slots.header);
      });
    for (const block of blocksOf(slots))
      await (store ? this.#writing().table! : (this.#barrier as CombineTable)).mergeSlots(block);
  }

  #count(rows: number): void {
    if (this.#rows >= MANY_ELEMENTS || (this.#rows += rows) < MANY_ELEMENTS) return;
    if (this.#step.operation.kind === 'group') this.open();
  }

  #append(batch: Batch, strays?: Strays): undefined {
    const base = this.store!.size.rows;
    const isOptional = isPipelined(this.#step);
    this.store!.append(batch, strays, isOptional);
    this.#mustClose ||=
      isOptional && strays?.stray !== undefined && routeOf(this.#step) !== 'range';
    if (!this.#samples) return;
    const reader = this.#readers.for(batch.header);
    reader.open(batch.bytes, 0);
    this.#samples.draw(reader, base);
  }

  async #close(): Promise<void> {
    const store = this.store!;
    this.#writer?.flush();
    this.abandon();
    await this.#passOn(store.batches());
    store.free();
  }

  /** Takes a pipelined hold's rows to the steps after it, in input order. */
  async #passOn(pieces: Iterable<Piece>): Promise<void> {
    const environment = this.#environment;
    const { moment } = environment.cursor;
    await new ExchangeReader(this.#step, environment, this.#ownCodec, this.#barrier.input()).read(
      pieces,
    );
    environment.cursor.moment = moment;
  }

  #writing(): ExchangeWriter {
    return (this.#writer ??= this.#newWriter());
  }

  #newWriter(): ExchangeWriter {
    const { budget } = this.#environment.spill!;
    return new ExchangeWriter(this.#step, this.#environment, {
      codec: this.#codec,
      buckets: BUCKETS,
      meetsSlots: this.#meetsSlots,
      tableBytes: Math.min(budget.objects.size, budget.unpackedBytes),
      batchBytes: Math.min(Math.max(budget.chunkBytes, BATCH_BYTES.least), BATCH_BYTES.most),
      send: (batch, strays) => this.#append(batch, strays),
    });
  }
}
