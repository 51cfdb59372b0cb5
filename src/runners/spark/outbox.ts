// The near side of an exchange, in a task or on the driver: it turns a barrier's input into blocks.

import { inStep } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import type { Push } from '../../core/pending.js';
import { TIMELESS, type Moment, type TimeWindow } from '../../core/time.js';
import { needsMerging } from '../../core/windowing.js';
import { callThen } from '../../exec/call.js';
import type { Environment } from '../../exec/environment.js';
import { CombineTable } from '../../exec/grouping/combine.js';
import { combiningFunctions } from '../../exec/retry/calls.js';
import { Writer } from '../../spill/bytes.js';
import { hashOf, padKey, seedOf, writeKey } from '../../spill/keyed.js';
import { BLOCK_BYTES, BUCKETS, BlockWriter, type Block, type Codec } from './blocks.js';
import type { Consignment } from './task.js';

/** Which task gets an entry: that of its key, the only one, or any as long as the order holds. */
export type Route = 'key' | 'all' | 'order' | 'spread';

export function routeOf({ operation }: Pick<Step, 'operation'>): Route {
  if (operation.kind === 'hold') return operation.gathers ?? 'spread';
  const isGlobal =
    operation.kind === 'combine'
      ? operation.key === 'none'
      : operation.kind === 'group' && operation.order;
  return isGlobal ? 'all' : 'key';
}

/** Whether its entries are keys with their states. Sessions cannot be combined before they are whole. */
export function isCombinedEarly({
  operation,
  windowing,
}: Pick<Step, 'operation' | 'windowing'>): boolean {
  return operation.kind === 'combine' && !needsMerging(windowing);
}

export interface Limits {
  /** What a combine's table may come to before it is sent. */
  tableBytes: number;
  /** Blocks start at this size, and grow. */
  firstBlockBytes: number;
}

export class Outbox {
  readonly add: Push;
  readonly table: CombineTable | undefined;
  readonly #step: Step;
  readonly #isKeyed: boolean;
  readonly #limits: Limits;
  readonly #writer: BlockWriter;
  readonly #send: (block: Block) => void;
  readonly #key = new Writer();
  #tableBytes = 0;
  #sentBytes = 0;
  #entries = 0;
  #hashes = 0;

  constructor(
    step: Step,
    environment: Environment,
    codec: Codec,
    limits: Limits,
    send: (block: Block) => void,
  ) {
    this.#step = step;
    this.#isKeyed = routeOf(step) === 'key';
    this.#limits = limits;
    this.#writer = new BlockWriter(codec);
    this.#send = send;
    const { operation } = step;
    if (operation.kind === 'combine' && isCombinedEarly(step))
      this.table = new CombineTable(
        step,
        operation,
        environment.gathering((bytes) => this.#grew(bytes)),
      );
    this.add = this.table?.input() ?? this.#input(environment);
  }

  get consignment(): Consignment {
    return { bytes: this.#sentBytes, digest: `${this.#entries} ${this.#hashes}` };
  }

  /** Whether it can still be flushed after a failure. */
  get isSound(): boolean {
    return !this.table && !this.#writer.isSpoilt;
  }

  /** Sends all that it holds. */
  flush(): void {
    this.#emptyTable();
    this.#sendBlock();
  }

  #input(environment: Environment): Push {
    const { name, operation } = this.#step;
    const { cursor } = environment;
    const pair = (key: unknown, value: unknown): undefined =>
      inStep(name, () => this.#wrote(this.#begin(key, cursor.moment).value(key).value(value)));
    if (operation.kind === 'hold') {
      // The element itself goes on, with whatever else it has.
      return (element) =>
        inStep(name, () =>
          this.#wrote(
            this.#begin(this.#isKeyed && asPair(element).key, cursor.moment).value(element),
          ),
        );
    }
    const key = operation.kind === 'combine' ? operation.key : 'pair';
    if (typeof key === 'number')
      return callThen(name, combiningFunctions(this.#step, environment)[key]!, pair);
    if (key !== 'pair') return (element) => pair(key === 'element' ? element : undefined, element);
    return (element) => {
      const given = inStep(name, () => asPair(element));
      return pair(given.key, given.value);
    };
  }

  #begin(key: unknown, moment: Moment): BlockWriter {
    this.#entries++;
    if (!this.#isKeyed) return this.#writer.begin(0, moment);
    const out = this.#key;
    out.at = 0;
    writeKey(out, key);
    padKey(out, 0);
    // Not the seed of the step's own tables, in which a task's keys would then crowd together.
    const hash = hashOf(out.view, 0, out.at, ~seedOf(this.#step.id));
    this.#hashes = (this.#hashes + hash) | 0;
    return this.#writer.begin(hash & (BUCKETS - 1), moment);
  }

  #wrote({ bytes }: BlockWriter): undefined {
    if (bytes >= Math.min(BLOCK_BYTES, Math.max(this.#limits.firstBlockBytes, this.#sentBytes / 8)))
      this.#sendBlock();
  }

  #sendBlock(): void {
    const block = this.#writer.take();
    if (!block) return;
    this.#sentBytes += block.body.length;
    this.#send(block);
  }

  #grew(bytes: number): undefined {
    if ((this.#tableBytes += bytes) > this.#limits.tableBytes) this.#emptyTable();
  }

  #emptyTable(): void {
    if (!this.table) return;
    const { keys, windows, states } = this.table.take();
    this.#tableBytes = 0;
    inStep(this.#step.name, () =>
      keys.forEach((key, id) => {
        const window = windows[id] as TimeWindow | undefined;
        const entry = this.#begin(key, window ? { ...TIMELESS, window } : TIMELESS).value(key);
        for (const part of states) entry.value(part[id]);
        this.#wrote(entry);
      }),
    );
  }
}
