// Rule: on threads, add the exchanges that the graph does not have already. Every barrier is one.
//
// A DoFn with state needs all of a key, and a seeded sample needs each element's place, so each gets
// a hold before it. Sharing work by key loses the order of a DoFn's outputs, and that of a grouping's
// windows, so each gets a hold after it that restores the order, unless no later step could tell.

import { Inspector } from '../closure/inspect.js';
import { builtFunction } from '../core/built-function.js';
import { isPipelined } from '../core/exchanges.js';
import {
  consumersOf,
  hasUsersReducer,
  isBarrier,
  isRoot,
  plainStep,
  reachedFrom,
  renumber,
  type Graph,
  type HoldOperation,
  type Step,
} from '../core/graph.js';
import { isImported } from '../core/modules.js';
import { statefulFields } from '../core/state.js';
import { routeOf } from '../exchange/route.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { THREADS, doFnOf, needsExchange, tracePortable } from './functions.js';
import { largeSteps } from './large-steps.js';
import { mayRunLater } from './may-run-later.js';
import { splitIntoStages, type Stage } from './stage.js';

/** These give the same in any order, but for the order of what they emit. */
const ELEMENT_WISE = [
  'map',
  'filter',
  'flatMap',
  'keyBy',
  'flatten',
  'stamp',
  'window',
  'tagged',
  'parDo',
];

export interface Scale {
  /** Whether a source has so much that threads will share it. */
  isLarge: (source: Step) => boolean;
  hasThreads: boolean;
}

function cannotTellOrder(step: Step, inspector: Inspector): boolean {
  const { operation } = step;
  if (operation.kind === 'combine') {
    // A user's function may round differently.
    if (hasUsersReducer(operation) || operation.isOrdered) return false;
  } else if (!ELEMENT_WISE.includes(operation.kind) || statefulFields(doFnOf(step))) return false;
  if (step.pinned || step.coder || isImported(step)) return false;
  const traced = tracePortable(step, inspector, THREADS);
  return typeof traced !== 'string' && !traced.isBundled;
}

class Inserter {
  readonly #graph: Graph;
  readonly #consumers: Step[][];
  readonly #stages: Stage[];
  readonly #inspector: Inspector;
  /** By step id: the steps that stand in its place, and the step that its consumers read instead. */
  readonly #replacements = new Map<number, Step[]>();
  readonly #aliases = new Map<number, number>();
  #nextId: number;

  constructor(graph: Graph) {
    this.#graph = graph;
    this.#consumers = consumersOf(graph);
    const roots = graph.filter(isRoot);
    this.#stages = splitIntoStages(
      graph,
      roots,
      new Map(roots.map(({ id }) => [id, { kind: 'exchange' }])),
    );
    this.#inspector = new Inspector(graph.flatMap(({ functions }) => functions));
    this.#nextId = graph.length;
  }

  /** For the first step of each stage that needs one. */
  beforeSteps(large: ReadonlySet<number>): void {
    for (const stage of this.#stages) {
      const step = stage.steps.find(
        (other) => needsExchange(other) && !isPipelined(this.#graph[other.inputs[0]!]!),
      );
      if (!step || !large.has(stage.root.id)) continue;
      const following = reachedFrom(step, this.#consumers);
      const hasOneStage = !this.#stages.some(
        (other) => other !== stage && other.steps.includes(step),
      );
      if (!hasOneStage || !mayRunLater(step, following, stage, this.#inspector)) continue;
      const isKeyed = step.operation.kind === 'parDo';
      const hold = this.#hold(step, 'Exchange', step.inputs, isKeyed ? 'key' : undefined);
      this.#replacements.set(step.id, [hold, { ...step, inputs: [hold.id] }]);
      if (isKeyed && this.#showsOrder(following)) this.#restoreOrder(step);
    }
  }

  afterWindows(large: ReadonlySet<number>): void {
    for (const { root, steps } of this.#stages) {
      const isShared =
        root.operation.kind !== 'hold' && isBarrier(root) && routeOf(root) === 'hash';
      if (!isShared || !isWindowed(root) || !large.has(root.id) || !this.#showsOrder(steps))
        continue;
      this.#replacements.set(root.id, [root]);
      this.#restoreOrder(root);
    }
  }

  /** The same graph if nothing was added. */
  result(): Graph {
    if (this.#replacements.size === 0) return this.#graph;
    const alias = (id: number): number => this.#aliases.get(id) ?? id;
    const steps = this.#graph.flatMap((step) => {
      const replaced = this.#replacements.get(step.id) ?? [step];
      // Only the first takes elements from outside, and a tagged output takes none.
      const [first, ...rest] = replaced as [Step, ...Step[]];
      return [
        step.operation.kind === 'tagged' ? first : { ...first, inputs: first.inputs.map(alias) },
        ...rest,
      ];
    });
    return renumber(steps);
  }

  #showsOrder(following: readonly Step[]): boolean {
    return !following.every((step) => cannotTellOrder(step, this.#inspector));
  }

  /** Tagged outputs go through the same hold, each element with the number of its output. */
  #restoreOrder(step: Step): void {
    const outputs = [
      step,
      ...this.#consumers[step.id]!.filter(({ operation }) => operation.kind === 'tagged'),
    ];
    const last = outputs.at(-1)!;
    const added = this.#replacements.get(last.id) ?? [last];
    this.#replacements.set(last.id, added);
    const add = (next: Step): number => (added.push(next), next.id);
    const numbered = outputs.map(({ id }, way) =>
      outputs.length === 1
        ? id
        : add(
            this.#built(
              step,
              'Number outputs',
              id,
              'map',
              `(element) => ({ way: ${way}, element })`,
            ),
          ),
    );
    const hold = add(this.#hold(step, 'Restore order', numbered, 'order'));
    outputs.forEach(({ id }, way) =>
      this.#aliases.set(
        id,
        outputs.length === 1
          ? hold
          : add(
              this.#built(
                step,
                'Pick output',
                hold,
                'flatMap',
                `(held) => (held.way === ${way} ? [held.element] : null)`,
              ),
            ),
      ),
    );
  }

  #hold(owner: Step, name: string, inputs: number[], gathers: HoldOperation['gathers']): Step {
    return plainStep(this.#nextId++, `${owner.name}/${name}`, inputs, {
      kind: 'hold',
      gathers,
      isPipelined: true,
    });
  }

  #built(owner: Step, name: string, input: number, kind: 'map' | 'flatMap', source: string): Step {
    return {
      ...plainStep(this.#nextId++, `${owner.name}/${name}`, [input], { kind }),
      functions: [builtFunction(source)],
    };
  }
}

export function insertExchanges(given: Graph, scale: Scale): Graph {
  const windows = new Inserter(given);
  windows.afterWindows(largeSteps(given, scale.isLarge));
  let graph = windows.result();
  // A hold begins a new stage, which may need another.
  for (let before; scale.hasThreads && graph !== before;) {
    const inserter = new Inserter((before = graph));
    inserter.beforeSteps(largeSteps(graph, scale.isLarge));
    graph = inserter.result();
  }
  return graph;
}
