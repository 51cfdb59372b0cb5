// The near side of an exchange: it turns a barrier's input into batches.

import type { Batch } from '../batch/batch.js';
import type { Codec } from '../batch/references.js';
import { BatchWriter } from '../batch/writer.js';
import { inStep, stepFailure } from '../core/errors.js';
import { gathersKeys } from '../core/exchanges.js';
import type { CombineOperation, HoldOperation, Step } from '../core/graph.js';
import { MOST_DEPTH } from '../core/key-hash.js';
import { asPair } from '../core/kv.js';
import type { LaneElement, LaneTaker, NumberedTaker, Selection } from '../batch/lanes.js';
import type { Push } from '../core/pending.js';
import { TIMELESS, type TimeWindow } from '../core/time.js';
import { callThen } from '../exec/call.js';
import { Environment } from '../exec/environment.js';
import type { PartialTable } from '../exec/grouping/barrier.js';
import { CombineTable } from '../exec/grouping/combine.js';
import type { Sided } from '../exec/grouping/group-result.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { alwaysMeetsSlots } from '../exec/grouping/slot-block.js';
import { combiningFunctions } from '../exec/retry/calls.js';
import { packedHashOf } from '../spill/packed-keys.js';
import type { Strays } from '../spill/store.js';
import { bucketOf, bucketOfPacked, depthOf, findBuckets } from './hash.js';
import {
  KEY,
  NUMBER,
  SELECTED,
  TIME,
  UNCOMBINED,
  VALUE,
  isCombinedEarly,
  routeOf,
  rowOfLanes,
  type RowLanes,
} from './route.js';

/** A table saves little if it has more than so many keys after so many rows. */
const EARLY_TRIAL = { rows: 512, keys: 460 };
const TRIAL = { rows: 4096, keys: 2048 };

export interface WriterOptions {
  codec: Codec;
  /** How many a hash chooses from. With one, the reader takes all rows in input order. */
  buckets: number;
  /** Set where a task takes many buckets at once, so that its keys come in the order of their first rows. */
  numbersRows?: boolean;
  /** Set if a combine that does not always meet slot batches in its exchange does so here. */
  meetsSlots?: boolean;
  /** What a combine's table may come to before it is sent. */
  tableBytes: number;
  /** What a batch may come to. It is read for each row, and may change. */
  batchBytes: number;
  send(batch: Batch, strays: Strays | undefined): void;
}

export class ExchangeWriter implements LaneTaker {
  readonly add: Push;
  /** A combine's partial half. */
  readonly table: CombineTable | undefined;
  readonly #step: Step;
  readonly #options: WriterOptions;
  readonly #isHashed: boolean;
  readonly #isNumbered: boolean;
  readonly #meetsSlots: boolean;
  /** One for each side of a join, since their values differ in form. */
  readonly #writers: BatchWriter[];
  #tableBytes = 0;
  /** Set once a combine's table has proved to save little. Its elements then go as they are, until the task ends. */
  #passesRows = false;
  #trialRows = 0;
  #numbered: NumberedTaker | undefined;

  constructor(step: Step, environment: Environment, options: WriterOptions) {
    const { operation } = step;
    this.#step = step;
    this.#options = options;
    this.#isHashed = routeOf(step) === 'hash';
    this.#isNumbered = gathersKeys(step) || (this.#isHashed && options.numbersRows === true);
    this.#meetsSlots = options.meetsSlots ?? alwaysMeetsSlots(operation);
    let values = 1;
    if (operation.kind === 'combine' && isCombinedEarly(step)) {
      this.table = new CombineTable(
        step,
        operation,
        environment.inMemory((bytes) => this.#grew(bytes)),
      );
      values = operation.parts.length;
    }
    const sides = (operation.kind === 'group' && operation.sideNames?.length) || 1;
    const buckets = this.#isHashed ? options.buckets : 1;
    this.#writers = Array.from(
      { length: sides },
      (_, side) => new BatchWriter(options.codec, VALUE + values, buckets, side),
    );
    if (this.table) this.add = this.#combining(this.table, environment);
    else
      this.add =
        operation.kind === 'hold'
          ? this.#holding(operation, environment)
          : this.#grouping(environment);
  }

  /** One value of a group, as a table has it. */
  addValue(key: unknown, window: TimeWindow | undefined, value: unknown): undefined {
    const { operation } = this.#step;
    const isSided = operation.kind === 'group' && operation.sideNames !== undefined;
    const writer = this.#writers[isSided ? (value as Sided).side : this.table ? UNCOMBINED : 0]!;
    const bucket = this.#bucketOf(key);
    writer.put(KEY, key);
    if (window) writer.put(TIME, window);
    writer.put(VALUE, isSided ? (value as Sided).value : value);
    this.#endRow(writer, bucket);
  }

  takesLanes({ side }: LaneElement): boolean {
    return !this.table || this.#passesRows || side === SELECTED;
  }

  get numbered(): NumberedTaker | undefined {
    const { table } = this;
    if (!table || this.#passesRows) return undefined;
    if (this.#numbered) return this.#numbered;
    const add = table.adder();
    return (this.#numbered = {
      get emptyings() {
        return table.emptyings;
      },
      idOf: (key) => table.idOf(key),
      add: (id, value) => add(id, value) ?? this.#judgeTable(),
      merge: (key, state) => table.absorb(key, undefined, [state]),
      statesInput: (key, value) => {
        inStep(this.#step.name, () => this.#emptyTable());
        return this.#rowsInput(this.#writers[0]!, { key, value, time: undefined });
      },
    });
  }

  lanesInput(shape: LaneElement): ((selection: Selection) => void) | undefined {
    const row = rowOfLanes(this.#step, shape);
    return row && this.#rowsInput(this.#writerOf(shape.side ?? (this.table ? UNCOMBINED : 0)), row);
  }

  #rowsInput(writer: BatchWriter, row: RowLanes): ((selection: Selection) => void) | undefined {
    const step = this.#step;
    if (this.#isHashed && depthOf(row.key) > MOST_DEPTH) return undefined;
    const add = writer.lanesInput([
      step.operation.kind === 'hold' ? undefined : row.key,
      row.time,
      this.#isNumbered ? 'number' : undefined,
      row.value,
    ]);
    if (!add) return undefined;
    return (selection) => {
      add(
        selection,
        this.#isHashed ? findBuckets(row.key, selection, this.#options.buckets) : undefined,
      );
      if (writer.bytes >= this.#options.batchBytes) inStep(step.name, () => this.#send(writer));
    };
  }

  addStates({ keys, windows, states }: PartialTable): void {
    const writer = this.#writers[0]!;
    const { buckets } = this.#options;
    const meetsSlots = this.#isHashed && buckets > 1 && this.#meetsSlots;
    for (let id = 0; id < keys.length; id++) {
      writer.put(KEY, keys[id]);
      writer.put(TIME, windows[id]);
      for (let part = 0; part < states.length; part++) writer.put(VALUE + part, states[part]![id]);
      this.#endRow(
        writer,
        meetsSlots ? bucketOfPacked(packedHashOf(keys[id]), buckets) : this.#bucketOf(keys[id]),
      );
    }
  }

  /** Sends all that it holds. After a failure, a combine's states may be half made, and are left out. */
  flush(hasFailed = false): void {
    // Which tasks a thread gets depends on timing, so none may inherit another's choice.
    [this.#passesRows, this.#trialRows] = [false, 0];
    if (!hasFailed || !this.table) this.#sendAll();
  }

  /** A combine's other sides get theirs when they are needed. */
  #writerOf(side: number): BatchWriter {
    const { codec, buckets } = this.#options;
    return (this.#writers[side] ??= new BatchWriter(codec, VALUE + 1, buckets, side));
  }

  #sendAll(): void {
    inStep(this.#step.name, () => {
      this.#emptyTable();
      this.#writers.forEach((writer) => this.#send(writer));
    });
  }

  #combining(table: CombineTable, environment: Environment): Push {
    const step = this.#step;
    const add = table.input();
    const mayPass =
      (step.operation as CombineOperation).mayAddLater && this.#isHashed && !isWindowed(step);
    if (!mayPass || this.#meetsSlots || this.#options.buckets === 1) return add;
    this.#writerOf(UNCOMBINED);
    const pass = this.#grouping(environment);
    return (element) => (this.#passesRows ? pass(element) : (add(element) ?? this.#judgeTable()));
  }

  /** After each element that it has taken. */
  #judgeTable(): undefined {
    const { rows, keys } = ++this.#trialRows > EARLY_TRIAL.rows ? TRIAL : EARLY_TRIAL;
    const isFutile = this.#trialRows === rows && this.table!.size > keys;
    if (!isFutile || !this.#writers[UNCOMBINED]) return;
    this.#sendAll();
    this.#passesRows = true;
  }

  #holding({ gathers }: HoldOperation, { cursor }: Environment): Push {
    const writer = this.#writers[0]!;
    return (element) => {
      try {
        const { moment, position } = cursor;
        const bucket = gathers === 'key' ? this.#bucketOfPair(element) : 0;
        if (gathers === 'order') writer.put(KEY, position ?? moment.window.end);
        writer.put(TIME, moment === TIMELESS ? undefined : moment);
        writer.put(VALUE, element);
        this.#endRow(writer, bucket);
      } catch (error) {
        throw stepFailure(this.#step.name, error);
      }
    };
  }

  #grouping(environment: Environment): Push {
    const step = this.#step;
    const { name, operation } = step;
    const { cursor } = environment;
    const key = operation.kind === 'combine' ? operation.key : 'pair';
    const hasWindows = isWindowed(step);
    const add = (found: unknown, element: unknown): undefined => {
      try {
        const window = hasWindows ? cursor.moment.window : undefined;
        if (key !== 'pair') return this.addValue(found, window, element);
        const pair = asPair(element);
        return this.addValue(pair.key, window, pair.value);
      } catch (error) {
        throw stepFailure(name, error);
      }
    };
    if (typeof key === 'number')
      return callThen(name, combiningFunctions(step, environment)[key]!, add);
    return (element) => add(key === 'element' ? element : undefined, element);
  }

  #bucketOf(key: unknown): number {
    return this.#isHashed ? bucketOf(key, this.#options.buckets) : 0;
  }

  /** The DoFn refuses what is no pair or has no key, in its turn and under its own name. */
  #bucketOfPair(element: unknown): number {
    try {
      return this.#bucketOf(asPair(element).key);
    } catch {
      return 0;
    }
  }

  #endRow(writer: BatchWriter, bucket: number): void {
    if (this.#isNumbered) writer.put(NUMBER, writer.rows);
    writer.endRow(bucket);
    if (writer.bytes >= this.#options.batchBytes) this.#send(writer);
  }

  #send(writer: BatchWriter): void {
    if (writer.rows === 0) return;
    const { strays } = writer;
    this.#options.send(writer.take(), strays);
  }

  #grew(bytes: number): undefined {
    if ((this.#tableBytes += bytes) > this.#options.tableBytes)
      inStep(this.#step.name, () => this.#emptyTable());
  }

  #emptyTable(): void {
    this.#tableBytes = 0;
    if (this.table) this.addStates(this.table.take());
  }
}
