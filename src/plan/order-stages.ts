// Rule: run bounded stages in the order in which their roots were applied, except that a side input
// must be complete before a step reads it. Where a stage itself feeds that side input, the reader's
// elements are held for a later stage, since a source is read only once.

import TinyQueue from 'tinyqueue';
import { isPipelined } from '../core/exchanges.js';
import {
  consumersOf,
  isBarrier,
  isRoot,
  plainStep,
  renumber,
  type Graph,
  type LogicalGraph,
  type LogicalOperation,
  type LogicalStep,
  type Operation,
  type Step,
} from '../core/graph.js';

/** Goes through the stages as a run would, passing each edge of the graph a fixed number of times. */
class Schedule {
  /** The ids of the roots, in the order in which they run. */
  readonly order = new Set<number>();
  /** The ids of the steps whose input must be held. Each counts as a root. */
  readonly held = new Set<number>();
  readonly #graph: LogicalGraph;
  readonly #consumers: LogicalStep[][];
  /** By step id: the steps that have it as a side. */
  readonly #readers: LogicalStep[][];
  /** By step id: how many of its inputs may still emit. */
  readonly #openInputs: number[];
  /** By step id: how many of its sides are incomplete, and of its consumers cannot yet take elements. */
  readonly #obstacles: number[];
  /** Ids, complemented for a pipelined hold, which must follow its producer at once. */
  readonly #ready = new TinyQueue<number>();

  constructor(graph: LogicalGraph) {
    this.#graph = graph;
    this.#consumers = consumersOf(graph);
    this.#readers = graph.map(() => []);
    this.#openInputs = graph.map(({ inputs }) => inputs.length);
    this.#obstacles = graph.map(() => 0);
    for (const step of graph.toReversed()) {
      // A view of a stream is never complete; its readers wait element by element.
      const sides = step.sides.filter((id) => !graph[id]!.unbounded);
      for (const id of sides) this.#readers[id]!.push(step);
      this.#obstacles[step.id]! += sides.length;
      if (this.#isBlocked(step)) for (const id of step.inputs) this.#obstacles[id]!++;
    }
    for (const step of graph) this.#offer(step);
    for (const step of graph) if (step.unbounded && isRoot(step)) this.#finish(step);

    for (const step of graph) {
      this.#runReady();
      // All earlier roots have run, so only its own readers can be in this one's way.
      if (this.#startsStage(step) && !this.order.has(step.id)) this.#holdReadersAfter(step);
    }
    this.#runReady();
  }

  #startsStage(step: LogicalStep): boolean {
    return this.held.has(step.id) || (isRoot(step) && !step.unbounded);
  }

  /** Whether an element given to it now could reach a reader of an incomplete side. */
  #isBlocked(step: LogicalStep): boolean {
    const waits = (isBarrier(step) && !isPipelined(step)) || this.held.has(step.id);
    return this.#obstacles[step.id]! > 0 && !waits;
  }

  #offer(step: LogicalStep): void {
    if (
      this.#startsStage(step) &&
      this.#openInputs[step.id] === 0 &&
      this.#obstacles[step.id] === 0
    )
      this.#ready.push(isPipelined(step) ? ~step.id : step.id);
  }

  #runReady(): void {
    for (let rank; (rank = this.#ready.pop()) !== undefined;) {
      const id = rank < 0 ? ~rank : rank;
      this.order.add(id);
      this.#finish(this.#graph[id]!);
    }
  }

  /** Notes that a root has emitted all of its elements. */
  #finish(root: LogicalStep): void {
    const finished = [root];
    for (const { id } of finished) {
      this.#removeObstacles(this.#readers[id]!.map((reader) => reader.id));
      for (const step of this.#consumers[id]!) {
        if (--this.#openInputs[step.id]! > 0) continue;
        if (this.#startsStage(step)) this.#offer(step);
        else finished.push(step);
      }
    }
  }

  /** Takes one from each of these steps, and from the inputs of any that is then free. */
  #removeObstacles(ids: number[]): void {
    for (const id of ids) {
      if (--this.#obstacles[id]! > 0) continue;
      const step = this.#graph[id]!;
      if (this.#startsStage(step)) this.#offer(step);
      if (!this.#startsStage(step) || isPipelined(step)) ids.push(...step.inputs);
    }
  }

  #holdReadersAfter(root: LogicalStep): void {
    const isIncomplete = (id: number): boolean =>
      this.#openInputs[id]! > 0 && !this.#graph[id]!.unbounded;
    const reached = new Set(this.#consumers[root.id]);
    for (const step of reached) {
      if (!this.#isBlocked(step)) continue;
      if (step.sides.some(isIncomplete)) {
        this.held.add(step.id);
        this.#removeObstacles([...step.inputs]);
        // A stage that shares this reader may now complete the sides of the others.
        this.#runReady();
      } else for (const next of this.#consumers[step.id]!) reached.add(next);
    }
  }
}

/** The graph with a hold before each reader that needs one. */
export function withHolds<Op extends LogicalOperation>(graph: Graph<Op>): Graph<Op | Operation> {
  if (graph.every(({ sides }) => sides.length === 0)) return graph;
  const { held } = new Schedule(graph);
  return renumber(
    graph.flatMap((step): Step<Op | Operation>[] => {
      if (!held.has(step.id)) return [step];
      const name = `${step.name}/Wait for side inputs`;
      const hold = plainStep(graph.length + step.id, name, step.inputs, { kind: 'hold' });
      return [hold, { ...step, inputs: [hold.id] }];
    }),
  );
}

export function orderStages(given: Graph): { graph: Graph; order: Step[] } {
  const graph = withHolds(given);
  return { graph, order: [...new Schedule(graph).order].map((id) => graph[id]!) };
}
