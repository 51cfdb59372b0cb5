// The far side of an exchange: it finishes a barrier for some of its keys, and feeds the next stage.

import type { Batch } from '../batch/batch.js';
import { BatchReader, BatchReaders } from '../batch/reader.js';
import type { Codec } from '../batch/references.js';
import { inStep } from '../core/errors.js';
import type { GroupOperation, Step } from '../core/graph.js';
import type { JoinKeys } from '../core/join-keys.js';
import { inOrder, type Pending, type Push } from '../core/pending.js';
import { GLOBAL_WINDOW, TIMELESS, closing, type Moment, type TimeWindow } from '../core/time.js';
import { Environment } from '../exec/environment.js';
import { asStep } from '../exec/grouping/barrier.js';
import { barrierOf } from '../exec/grouping/barriers.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { ValueSorter } from '../spill/value-sorter.js';
import { Arena } from '../wasm/arena.js';
import { Machine } from '../wasm/machine.js';
import { Bucket } from './bucket.js';
import { SlotCombiner } from './combine-slots.js';
import { combineGroups, emitGroups, groupsOf } from './groups.js';
import { joinedRows } from './joined-rows.js';
import { keyedRows, listedRows } from './listed-rows.js';
import {
  asRows,
  compareWindows,
  intoRanges,
  sortedInJavaScript,
  sortedInKernels,
  windowAt,
} from './ranges.js';
import type { ResultTaker } from './results.js';
import { KEY, NUMBER, TIME, VALUE, routeOf, type Piece } from './route.js';
import {
  RowList,
  absorbing,
  piecesByBucket,
  eachRow,
  eachRowInOrder,
  momentAt,
  type RowTaker,
} from './rows.js';

/** How many elements of a sort are emitted together. */
const SORTED_TOGETHER = 64;
/** A hold by key puts its rows' positions before any time, so that what timers emit comes after them. */
const FIRST_POSITION = -(2 ** 53);

function positionAt(reader: BatchReader, row: number, { base }: Piece): number {
  return FIRST_POSITION + base + (reader.get(NUMBER, row) as number);
}

export interface ReaderOptions {
  /** Called when a hold by key has given all the elements of some keys. */
  endKeys?: () => Promise<void>;
  /** Set if the stage has a program, which then takes all the results that the kernels can give. */
  program?: ProgramInput | undefined;
}

export interface ProgramInput extends ResultTaker {
  machine: Machine;
  /** What the barrier would have noted, and counted, had its groups been made. */
  joinKeys: JoinKeys | undefined;
  count(groups: number): void;
}

export class ExchangeReader {
  readonly #step: Step;
  readonly #environment: Environment;
  readonly #codec: Codec;
  readonly #endKeys: (() => Promise<void>) | undefined;
  readonly #readers: BatchReaders;
  readonly #emit: Push;
  readonly #program: ProgramInput | undefined;
  #arena: Arena | undefined;
  #combiner: SlotCombiner | undefined;

  constructor(
    step: Step,
    environment: Environment,
    codec: Codec,
    emit: Push,
    { endKeys, program }: ReaderOptions = {},
  ) {
    this.#step = step;
    this.#environment = environment;
    this.#codec = codec;
    this.#readers = new BatchReaders(codec);
    this.#emit = environment.paced(emit);
    this.#endKeys = endKeys;
    this.#program = program;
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
    await asStep(this.#step.name, async () => {
      const buckets = piecesByBucket(pieces.toSorted((a, b) => sideOf(a) - sideOf(b)));
      for (const own of buckets.filter(Boolean)) {
        if (routeOf(this.#step) === 'range') await this.#sort(this.#open(own));
        else if (operation.kind === 'hold') await this.#passKeys(own);
        else if (operation.kind === 'group') await this.#groupBucket(own, operation);
        else await this.#combineBucket(own, slotHeader);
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
    const own = inStep(this.#step.name, () =>
      asRows(BatchReader.of(bounds, this.#codec), this.#codec),
    );
    for (const piece of pieces)
      yield inStep(this.#step.name, () =>
        intoRanges(this.#step, this.#open([own, piece]), buckets),
      );
  }

  get #room(): Arena {
    return (this.#arena ??= new Arena(this.#program?.machine ?? new Machine()));
  }

  #open(pieces: readonly Piece[]): Bucket {
    return new Bucket(new RowList(pieces, this.#readers), this.#room);
  }

  async #groupBucket(pieces: readonly Piece[], operation: GroupOperation): Promise<void> {
    const [bucket, program] = [this.#open(pieces), this.#program];
    const { cursor } = this.#environment;
    const joined = program && joinedRows(bucket, operation, program.joinKeys!, program);
    if (joined) {
      cursor.moment = closing(GLOBAL_WINDOW);
      program.count(joined.groups);
      return program.take(joined);
    }
    const groups = groupsOf(bucket, this.#step);
    if (groups) return emitGroups(bucket, groups, operation, cursor, this.#emit);
    return this.#group(pieces, this.#environment.inMemory(), eachRow, undefined);
  }

  async #combineBucket(pieces: readonly Piece[], slotHeader: string | undefined): Promise<void> {
    const environment = this.#environment;
    // A binary function's results need the run's coders.
    if (environment.spill?.coders.areInUse)
      return this.#group(pieces, environment, eachRow, slotHeader);
    const inMemory = environment.inMemory();
    const bucket = slotHeader ? undefined : this.#open(pieces);
    const groups = bucket && groupsOf(bucket, this.#step);
    if (groups) return combineGroups(bucket, groups, this.#step, inMemory, this.#emit);
    return this.#group(pieces, inMemory, eachRow, slotHeader);
  }

  async #group(
    pieces: Iterable<Piece>,
    environment: Environment,
    walk: typeof eachRow,
    slotHeader: string | undefined,
  ): Promise<void> {
    if (slotHeader) {
      this.#combiner ??= new SlotCombiner(
        this.#step,
        this.#readers,
        this.#room.machine,
        this.#emit,
        this.#program,
      );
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

  readonly #passNumbered: RowTaker = (reader, row, piece) =>
    this.#pass(reader, row, positionAt(reader, row, piece));

  async #passKeys(pieces: readonly Piece[]): Promise<void> {
    const program = this.#program;
    const { cursor } = this.#environment;
    const bucket = program && this.#open(pieces);
    const rows = bucket && keyedRows(bucket, program);
    if (rows) {
      cursor.moment = TIMELESS;
      const turnTo = (row: number): void =>
        void (cursor.position = bucket.rows.visit(rows.placeOf(row), positionAt));
      await program.take({ ...rows, turnTo });
    } else await eachRow(pieces, this.#readers, undefined, this.#passNumbered);
    await this.#endKeys?.();
  }

  /** Only the keys are sorted. Each element is made when its turn comes. */
  async #sort(bucket: Bucket): Promise<void> {
    const [step, program] = [this.#step, this.#program];
    const { rows } = bucket;
    const { cursor } = this.#environment;
    const list = sortedInKernels(bucket, step);
    const listed = list && program && listedRows(bucket, list, program);
    if (listed) {
      const isHold = step.operation.kind === 'hold';
      [cursor.moment, cursor.position] = [isHold ? TIMELESS : closing(GLOBAL_WINDOW), undefined];
      if (!isHold) program.count(Math.ceil(rows.length / SORTED_TOGETHER));
      return program.take(listed);
    }
    const order = list ? bucket.readList(list) : sortedInJavaScript(bucket, step);
    const windowOf = (i: number): TimeWindow | undefined =>
      isWindowed(step)
        ? rows.visit(order[i]!, (reader, row) => windowAt(step, reader, row))
        : undefined;
    if (step.operation.kind === 'hold') {
      const pass: RowTaker = (reader, row) => this.#pass(reader, row, undefined);
      return inOrder(order.length, (i) => rows.visit(order[i]!, pass));
    }
    const valueAt = (reader: BatchReader, row: number): unknown => reader.get(VALUE, row);
    for (let next = 0; next < order.length;) {
      const window = windowOf(next);
      const elements: unknown[] = [];
      do elements.push(rows.visit(order[next++]!, valueAt));
      while (
        next < order.length &&
        elements.length < SORTED_TOGETHER &&
        compareWindows(windowOf(next), window) === 0
      );
      cursor.moment = closing(window ?? GLOBAL_WINDOW);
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
