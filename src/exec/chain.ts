// A graph as JavaScript closures that take each element through all steps before the next.
// This is what a pipeline means; every faster path must be indistinguishable from it.

import { isPipelined } from '../core/exchanges.js';
import {
  consumersOf,
  isBarrier,
  type Graph,
  type LineTaker,
  type Operation,
  type ParDoOperation,
  type Step,
} from '../core/graph.js';
import { JoinKeys } from '../core/join-keys.js';
import { inOrder, type Push } from '../core/pending.js';
import type { BlockTaker } from '../core/tables.js';
import { callThen, pushAll, toCallable } from './call.js';
import { ParDoStep } from './dofn/pardo.js';
import { ViewTable } from './dofn/views.js';
import { StageSatisfied, type Environment } from './environment.js';
import type { Barrier } from './grouping/barrier.js';
import { barrierOf } from './grouping/barriers.js';
import { notingKeys } from './grouping/join-groups.js';
import { PaneGrouping } from './grouping/panes.js';
import { passThrough } from './grouping/pass-through.js';
import type { MutationCheck } from './mutations.js';
import { rankEach } from './rank.js';
import { Bundle } from './retry/bundle.js';
import { retried } from './retry/calls.js';
import { StepTimes } from './step-times.js';
import { stampEach, windowEach } from './time/assign.js';
import type { Timed } from './time/cursor.js';

const discard: Push = () => undefined;

export class Chain {
  readonly environment: Environment;
  /** By step id: where its elements go in, and where its results come out. */
  readonly inputs: Push[];
  readonly outputs: Push[];
  /** By step id: how many results came out. */
  readonly emitted: Float64Array;
  readonly times: StepTimes;
  readonly barriers = new Map<number, Barrier>();
  readonly joins = new Map<number, JoinKeys>();
  readonly parDos = new Map<number, ParDoStep>();
  readonly lineTakers = new Map<number, LineTaker>();
  readonly blockTakers = new Map<number, BlockTaker>();
  readonly timed = new Map<number, Timed>();
  /** The root that a full `take` may stop, while that root is being fed. */
  feeding: number | undefined;
  readonly graph: Graph;
  readonly #consumers: Step[][];

  /** Writes must have been replaced by deliveries. */
  constructor(graph: Graph, environment: Environment, mutations?: MutationCheck) {
    this.environment = environment;
    this.inputs = graph.map(() => discard);
    this.outputs = graph.map(() => discard);
    this.emitted = new Float64Array(graph.length);
    this.times = new StepTimes(graph.length);
    this.graph = graph;
    this.#consumers = consumersOf(graph);
    for (const step of graph.toReversed()) {
      const emit = this.#notingKeys(step, this.#marking(step, this.#fanOut(step.id)));
      this.outputs[step.id] = mutations?.output(step, emit) ?? emit;
      const own = this.#input(step, this.outputs[step.id]!);
      const isTimed =
        environment.isTimed &&
        (step.functions.length > 0 || isBarrier(step) || step.operation.kind === 'deliver');
      const input = isTimed ? this.times.timed(step.id, own) : own;
      this.inputs[step.id] = mutations?.input(step, input) ?? input;
    }
  }

  /** False when every way on from this step ends in a `take` that is full, or a closed pipe. */
  wantsMore(id: number): boolean {
    const reached = new Set([id]);
    for (const from of reached) {
      if (this.#consumers[from]!.length === 0) return true;
      for (const step of this.#consumers[from]!) {
        if (isBarrier(step)) return true;
        const { operation } = step;
        if (operation.kind === 'deliver' && operation.isClosed?.()) continue;
        if (operation.kind !== 'take' || this.emitted[step.id]! < operation.count)
          reached.add(step.id);
      }
    }
    return false;
  }

  stopIfSatisfied(): undefined {
    if (this.feeding !== undefined && !this.wantsMore(this.feeding)) throw new StageSatisfied();
  }

  #marking({ coder }: Step, emit: Push): Push {
    const { spill } = this.environment;
    return coder && spill ? (element) => (spill.coders.mark(element, coder), emit(element)) : emit;
  }

  #notingKeys({ id, name, operation }: Step, emit: Push): Push {
    if (operation.kind === 'deliver' && operation.joinKeys) this.joins.set(id, operation.joinKeys);
    if (operation.kind !== 'group' || !operation.sideNames) return emit;
    const keys = new JoinKeys(name, operation.sideNames, operation.isSilent);
    this.joins.set(id, keys);
    return notingKeys(keys, operation, emit);
  }

  #fanOut(id: number): Push {
    const { emitted, environment } = this;
    const targets = this.#consumers
      [id]!.filter(({ operation }) => operation.kind !== 'tagged')
      .map((step) => this.inputs[step.id]!);
    const next: Push =
      targets.length === 1
        ? targets[0]!
        : (element) => inOrder(targets.length, (index) => targets[index]!(element));
    return (element) => {
      if (environment.isAbandoned) environment.pacer!.throwIfCancelled();
      emitted[id]!++;
      return next(element);
    };
  }

  #input(step: Step, emit: Push): Push {
    const { name, operation } = step;
    const { environment } = this;
    const { cursor, views } = environment;
    const fn = step.functions.map((user) => retried(toCallable(user), environment))[0]!;
    switch (operation.kind) {
      case 'map':
        return callThen(name, fn, emit);
      case 'filter':
        return callThen(name, fn, (keep, element) => (keep ? emit(element) : undefined));
      case 'flatMap':
        return this.#flatMap(step, emit);
      case 'keyBy':
        return callThen(name, fn, (key, value) => emit({ key, value }));
      case 'stamp':
        return stampEach(name, fn, cursor, emit);
      case 'window':
        return windowEach(operation.windowing.windows, cursor, environment.paced(emit));
      case 'parDo':
        return this.#parDo(step, operation, emit);
      case 'flatten':
      case 'tagged':
        return emit;
      case 'take':
        return this.#take(step.id, operation.count, emit);
      case 'rank':
        return rankEach(name, operation, cursor, emit, isPipelined(this.graph[step.inputs[0]!]!));
      case 'combine':
      case 'group':
      case 'hold':
        return this.#grouping(step, emit);
      case 'view':
        views.set(operation.view, new ViewTable(operation.view, step, environment.memoryLimit));
        return views.get(operation.view)!.input(name, cursor);
      case 'deliver':
        return this.#deliver(step.id, operation);
      case 'create':
      case 'read':
      case 'stream':
      case 'table':
      case 'source':
      case 'write':
      case 'parquet':
      case 'sink':
        return discard;
    }
  }

  #deliver(
    id: number,
    { accept, isClosed, lines, blocks }: Extract<Operation, { kind: 'deliver' }>,
  ): Push {
    const stopIfClosed = (): undefined => this.stopIfSatisfied();
    if (blocks) this.blockTakers.set(id, blocks);
    if (lines)
      this.lineTakers.set(id, {
        ...lines,
        take: (bytes, lengths) => lines.take(bytes, lengths)?.then(stopIfClosed),
      });
    return isClosed ? (element) => accept(element)?.then(stopIfClosed) : accept;
  }

  #flatMap({ name, functions }: Step, emit: Push): Push {
    const { environment } = this;
    // The engine's own functions have nothing to try again, and may have much to emit.
    const bundle =
      environment.retries > 0 && !functions[0]!.constants
        ? new Bundle(name, environment)
        : undefined;
    const push = environment.paced(bundle?.holding(emit) ?? emit);
    const take = callThen(name, toCallable(functions[0]!), (outputs) =>
      pushAll(name, outputs, push),
    );
    return bundle ? (element) => bundle.alone(() => take(element)) : take;
  }

  #parDo(step: Step, operation: ParDoOperation, emit: Push): Push {
    const tagged = new Map(operation.tags.map((tag) => [tag, discard]));
    for (const { id, operation: output } of this.#consumers[step.id]!) {
      if (output.kind === 'tagged') tagged.set(output.tag, this.inputs[id]!);
    }
    const parDo = new ParDoStep(step, { environment: this.environment, operation, emit, tagged });
    this.parDos.set(step.id, parDo);
    this.timed.set(step.id, parDo);
    return parDo.input();
  }

  #grouping(step: Step, emit: Push): Push {
    const { environment } = this;
    if (step.unbounded && !isBarrier(step)) {
      const grouping = new PaneGrouping(step, environment, emit);
      this.timed.set(step.id, grouping);
      return grouping.input();
    }
    const ownBarrier = (): Barrier => {
      const barrier = isPipelined(step)
        ? passThrough(environment.cursor, emit)
        : barrierOf(step, environment);
      this.barriers.set(step.id, barrier);
      return barrier;
    };
    return environment.divert?.(step, environment, ownBarrier) ?? ownBarrier().input();
  }

  #take(id: number, count: number, emit: Push): Push {
    const stopIfDone = (): undefined => this.stopIfSatisfied();
    return (element) => {
      if (this.emitted[id]! >= count) return undefined;
      const pending = emit(element);
      if (this.emitted[id]! < count) return pending;
      return pending ? pending.then(stopIfDone) : stopIfDone();
    };
  }
}
