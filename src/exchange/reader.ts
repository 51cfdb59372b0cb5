// The far side of an exchange: it finishes a barrier for some of its keys, and feeds the next stage.

import type { Batch } from '../batch/batch.js';
import { BatchReader, BatchReaders } from '../batch/reader.js';
import type { Codec } from '../batch/references.js';
import { inStep } from '../core/errors.js';
import type { Step } from '../core/graph.js';
import { naturalOrder } from '../core/order.js';
import { inOrder, type Pending, type Push } from '../core/pending.js';
import { GLOBAL_WINDOW, TIMELESS, closing, type Moment } from '../core/time.js';
import { Environment } from '../exec/environment.js';
import { asStep } from '../exec/grouping/barrier.js';
import { barrierOf } from '../exec/grouping/barriers.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { ValueSorter } from '../spill/value-sorter.js';
import { SlotCombiner } from './combine-slots.js';
import { emitGroups } from './groups.js';
import { sortedPlaces } from './key-order.js';
import { compareWindows, intoRanges, orderOf, windowAt, type SortKey } from './ranges.js';
import { KEY, NUMBER, TIME, VALUE, routeOf, type Piece } from './route.js';
import {
  RowList,
  absorbing,
  byBucket,
  eachRow,
  eachRowInOrder,
  momentAt,
  type RowTaker,
} from './rows.js';

/** How many elements of a sort are emitted together. */
const SORTED_TOGETHER = 64;
/** A hold by key puts its rows' positions before any time, so that what timers emit comes after them. */
const FIRST_POSITION = -(2 ** 53);

export interface ReaderOptions {
  /** Called when a hold by key has given all the elements of some keys. */
  endKeys?: () => Promise<void>;
  /** False if no later step can see the keys of a combine's results. */
  showsKeys?: boolean | undefined;
}

export class ExchangeReader {
  readonly #step: Step;
  readonly #environment: Environment;
  readonly #endKeys: (() => Promise<void>) | undefined;
  readonly #readers: BatchReaders;
  readonly #emit: Push;
  readonly #showsKeys: boolean;
  #combiner: SlotCombiner | undefined;

  constructor(
    step: Step,
    environment: Environment,
    codec: Codec,
    emit: Push,
    { endKeys, showsKeys = true }: ReaderOptions = {},
  ) {
    this.#step = step;
    this.#environment = environment;
    this.#readers = new BatchReaders(codec);
    this.#emit = environment.paced(emit);
    this.#endKeys = endKeys;
    this.#showsKeys = showsKeys;
  }

  /**
   * Whole buckets that each fit in memory. It takes one at a time, so that its tables stay in the
   * processor's cache, and so that no order depends on how buckets are shared among tasks.
   */
  async readBuckets(pieces: readonly Piece[], slotHeader?: string): Promise<void> {
    if (routeOf(this.#step) === 'spread') return this.read(pieces);
    const { operation } = this.#step;
    const sideOf = ({ header }: Piece): number =>
      operation.kind === 'group' ? this.#readers.for(header).side : 0;
    const environment = this.#environment;
    // A binary function's results need the run's coders.
    const inMemory = environment.spill?.coders.areInUse ? environment : environment.inMemory();
    await asStep(this.#step.name, async () => {
      for (const bucket of byBucket(pieces.toSorted((a, b) => sideOf(a) - sideOf(b)))) {
        if (routeOf(this.#step) === 'range') await this.#sort(bucket);
        else if (operation.kind === 'hold') await this.#passKeys(bucket);
        else if (operation.kind === 'group' && !isWindowed(this.#step)) {
          environment.cursor.moment = closing(GLOBAL_WINDOW);
          await emitGroups(new RowList(bucket, this.#readers), operation, this.#emit);
        } else await this.#group(bucket, inMemory, eachRow, slotHeader);
      }
    });
  }

  /** Any number of rows, which may spill. A hold by key gives its rows in input order. */
  read(pieces: Iterable<Piece>, slotHeader?: string): Promise<void> {
    const { name, operation } = this.#step;
    const environment = this.#environment;
    return asStep(name, async () => {
      if (operation.kind !== 'hold')
        return this.#group(pieces, environment, eachRowInOrder, slotHeader);
      if (operation.gathers === 'order') return this.#sortHeld(pieces);
      if (operation.gathers === 'key')
        return eachRowInOrder(pieces, this.#readers, undefined, this.#passNumbered);
      return eachRow(pieces, this.#readers, undefined, (reader, row, { base }) =>
        this.#pass(reader, row, base + row),
      );
    });
  }

  /** `bounds` is a batch of `SortKey`s. */
  *partition(
    pieces: Iterable<Piece>,
    bounds: Pick<Batch, 'header' | 'bytes'>,
    buckets: number,
  ): Generator<Batch> {
    const reader = this.#readers.for(bounds.header);
    const keys = Array.from(
      { length: reader.open(bounds.bytes, 0).rows },
      (_, row) => reader.get(0, row) as SortKey,
    );
    for (const piece of pieces)
      yield inStep(this.#step.name, () =>
        intoRanges(this.#step, piece, this.#readers.for(piece.header), keys, buckets),
      );
  }

  async #group(
    pieces: Iterable<Piece>,
    environment: Environment,
    walk: typeof eachRow,
    slotHeader: string | undefined,
  ): Promise<void> {
    if (slotHeader) {
      this.#combiner ??= new SlotCombiner(this.#step, this.#readers, this.#emit, this.#showsKeys);
      return this.#combiner.combine(pieces, slotHeader, environment);
    }
    const barrier = barrierOf(this.#step, environment);
    await walk(
      pieces,
      this.#readers,
      environment.pacer,
      absorbing(this.#step, barrier, environment.cursor),
    );
    await barrier.drain(this.#emit);
  }

  #pass(reader: BatchReader, row: number, position: number | undefined): Pending {
    const { cursor } = this.#environment;
    cursor.position = position;
    cursor.moment = momentAt(reader, row);
    return this.#emit(reader.get(VALUE, row));
  }

  readonly #passNumbered: RowTaker = (reader, row, { base }) =>
    this.#pass(reader, row, FIRST_POSITION + base + (reader.get(NUMBER, row) as number));

  async #passKeys(bucket: readonly Piece[]): Promise<void> {
    await eachRow(bucket, this.#readers, undefined, this.#passNumbered);
    await this.#endKeys?.();
  }

  /** Only the keys are sorted. Each element is made when its turn comes. */
  async #sort(bucket: readonly Piece[]): Promise<void> {
    const step = this.#step;
    const rows = new RowList(bucket, this.#readers);
    const keys = rows.keys();
    const compare = naturalOrder(orderOf(step));
    const windows = isWindowed(step)
      ? keys.map((_, i) => rows.visit(i, (reader, row) => windowAt(step, reader, row)))
      : [];
    const order = isWindowed(step)
      ? Array.from(keys, (_, i) => i).sort(
          (a, b) => compareWindows(windows[a], windows[b]) || compare(keys[a], keys[b]),
        )
      : sortedPlaces(keys, orderOf(step));
    if (step.operation.kind === 'hold') {
      const pass: RowTaker = (reader, row) => this.#pass(reader, row, undefined);
      return inOrder(order.length, (i) => rows.visit(order[i]!, pass));
    }
    const valueAt = (reader: BatchReader, row: number): unknown => reader.get(VALUE, row);
    for (let next = 0; next < order.length;) {
      const window = windows[order[next]!];
      const elements: unknown[] = [];
      do elements.push(rows.visit(order[next++]!, valueAt));
      while (
        next < order.length &&
        elements.length < SORTED_TOGETHER &&
        compareWindows(windows[order[next]!], window) === 0
      );
      this.#environment.cursor.moment = closing(window ?? GLOBAL_WINDOW);
      const pending = this.#emit(elements);
      if (pending) await pending;
    }
  }

  async #sortHeld(pieces: Iterable<Piece>): Promise<void> {
    const environment = this.#environment;
    const sorter = new ValueSorter<[Moment | undefined, unknown]>(environment.newStore()!);
    await eachRow(pieces, this.#readers, environment.pacer, (reader, row) => {
      sorter.add(
        [reader.get(KEY, row) as number],
        [reader.get(TIME, row) as Moment | undefined, reader.get(VALUE, row)],
      );
    });
    const next = await sorter.finish(environment.pacer);
    for (let held; (held = next());) {
      environment.cursor.moment = held[0] ?? TIMELESS;
      const pending = this.#emit(held[1]);
      if (pending) await pending;
    }
  }
}
