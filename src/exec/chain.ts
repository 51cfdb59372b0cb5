// A graph as JavaScript closures that take each element through all steps before the next.
// This is what a pipeline means; every faster path must be indistinguishable from it.

import { consumersOf, type Graph, type Step } from '../core/graph.js';
import { inOrder, type Push } from '../core/pending.js';
import { callThen, pushAll, toCallable } from './call.js';
import { CombineTable } from './combine.js';
import { GroupTable } from './group.js';
import { processEach } from './pardo.js';

const discard: Push = () => undefined;

export class Chain {
  /** By step id: where its elements go in, and where its results come out. */
  readonly inputs: Push[];
  readonly outputs: Push[];
  /** By step id: how many results came out. */
  readonly emitted: Float64Array;
  readonly combines = new Map<number, CombineTable>();
  readonly groups = new Map<number, GroupTable>();

  /** Writes must have been replaced by deliveries. */
  constructor(graph: Graph) {
    this.inputs = graph.map(() => discard);
    this.outputs = graph.map(() => discard);
    this.emitted = new Float64Array(graph.length);
    const consumers = consumersOf(graph);
    for (const step of graph.toReversed()) {
      const targets = consumers[step.id]!.map(({ id }) => this.inputs[id]!);
      const emit = this.#fanOut(step.id, targets);
      this.outputs[step.id] = emit;
      this.inputs[step.id] = this.#input(step, emit);
    }
  }

  #fanOut(id: number, targets: Push[]): Push {
    const { emitted } = this;
    const next: Push =
      targets.length === 1
        ? targets[0]!
        : (element) => inOrder(targets.length, (index) => targets[index]!(element));
    return (element) => {
      emitted[id]!++;
      return next(element);
    };
  }

  #input(step: Step, emit: Push): Push {
    const { id, name, operation } = step;
    const fn = step.functions.map(toCallable)[0]!;
    switch (operation.kind) {
      case 'map':
        return callThen(name, fn, emit);
      case 'filter':
        return callThen(name, fn, (keep, element) => (keep ? emit(element) : undefined));
      case 'flatMap':
        return callThen(name, fn, (outputs) => pushAll(name, outputs, emit));
      case 'parDo':
        return processEach(name, fn, emit);
      case 'flatten':
        return emit;
      case 'combine':
        return this.combines.set(id, new CombineTable(step, operation)).get(id)!.input();
      case 'group':
        return this.groups.set(id, new GroupTable(name)).get(id)!.input();
      case 'deliver':
        return operation.accept;
      case 'create':
      case 'read':
      case 'write':
        return discard;
    }
  }
}
