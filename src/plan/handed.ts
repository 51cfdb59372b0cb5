// Rule: what a step is handed during a run is copied to workers as captured data is, with the same
// checks. That is its side inputs, `c.options`, and the classes that an exchange's elements have.

import { Inspector } from '../closure/inspect.js';
import { isPlainData } from '../closure/likes.js';
import { Reach } from '../closure/reach.js';
import { Tracer } from '../closure/tracer.js';
import type { Step, ViewSpec } from '../core/graph.js';
import { MIB } from '../core/memory.js';
import { traceEffects } from './functions.js';
import { isPrimitive } from './place-root.js';
import type { Stage } from './stage.js';

/** What copying takes, as the bytes of input whose sharing would repay it. */
const COSTS = { object: 14_000, item: 700, plainItem: 200 };
/** So much is always worth it. */
const LEAST_BYTES = 16 * MIB;

/** Each thread gets a copy of a table with fewer entries, even if only its kernels read it. */
export const LEAST_WITHHELD = 5000;

export interface HandedView {
  /** As `ViewTable.toList` gives it. */
  list: unknown[];
  /** Whether it holds only primitives, which need no tracing and travel as batches. */
  isPlain: boolean;
  isWorthCopying: boolean;
  /** What every element reads, if it is in the global window. */
  global?: { content: unknown } | undefined;
}

/** `inputBytes` is the size of the source of the stage that reads it. */
export function handView(list: unknown[], inputBytes: number): HandedView {
  const objects = list.reduce((count: number, item) => count + Number(!isPrimitive(item)), 0);
  const cost =
    objects > 0 ? objects * COSTS.object + list.length * COSTS.item : list.length * COSTS.plainItem;
  return {
    list,
    isPlain: objects === 0,
    isWorthCopying: cost <= Math.max(inputBytes, LEAST_BYTES),
  };
}

/** It is known only when a stage's turn has come. */
export interface Handed {
  views: ReadonlyMap<ViewSpec, HandedView>;
  options: Readonly<Record<string, unknown>>;
  /** The objects that the root's elements refer to. */
  referenced: readonly unknown[];
  /** In words, what they hold that no worker can have. */
  stray: string | undefined;
  /** Whether they may have symbols or hidden properties. */
  hasUnusual: boolean;
}

/** Traces what one stage's steps are handed. */
export class HandedCopies {
  /** By step id. */
  readonly reaches = new Map<number, Reach>();
  /** The options that can be copied, if some step may read one. */
  options: Record<string, unknown> | undefined;
  /** The side inputs of which tasks get no copy, on the assumption that only kernels read them. */
  readonly withheld = new Set<HandedView>();
  /** The steps whose effects are found only when they happen. */
  readonly optimistic = new Set<number>();
  readonly #mayWithhold: boolean;
  readonly #stage: Stage;
  readonly #inspector: Inspector;
  #writers: Step[] | undefined;

  constructor(stage: Stage, inspector: Inspector, mayWithhold = false) {
    this.#mayWithhold = mayWithhold;
    this.#stage = stage;
    this.#inspector = inspector;
  }

  /** Returns why the step cannot have copies, if it cannot. */
  add({ id, operation }: Step, readsOptions: boolean): string | undefined {
    const { handed, root } = this.#stage;
    if (!handed) return undefined;
    if (id === root.id && handed.stray)
      return `its elements hold ${handed.stray}, which cannot be copied between threads`;
    const views =
      operation.kind === 'parDo' ? operation.views.map((view) => handed.views.get(view)!) : [];
    for (const view of views) {
      const { list, isWorthCopying } = view;
      const entries = list.length / 2;
      const isLarge = entries >= LEAST_WITHHELD && entries <= this.#inspector.mostItems;
      if (
        this.#mayWithhold &&
        (isLarge || (!isWorthCopying && entries < LEAST_WITHHELD)) &&
        list.every((item) => isPlainData(item))
      )
        this.withheld.add(view);
      else if (!isWorthCopying) return 'copying its side input would take longer than it saves';
    }
    // An empty list stands for a plain one, which a step on the main thread could still change.
    const lists = views.map((view) => (view.isPlain || this.withheld.has(view) ? [] : view.list));
    const values =
      id === root.id
        ? handed.referenced
        : [...lists, ...(readsOptions ? [this.#copiedOptions(handed)] : [])];
    const name = id === root.id ? 'an element' : views.length > 0 ? 'c.sideInput' : 'c.options';
    if (values.length === 0) return undefined;
    const reach = this.#trace(values, name);
    this.reaches.set(id, reach);
    const why = reach.refusal?.message;
    return why && id === root.id
      ? `its elements are instances that workers cannot have; group plain values instead (${why})`
      : why;
  }

  /** Whether a step reads a side input that is withheld. */
  withholds(id: number): boolean {
    const { graph, handed } = this.#stage;
    const { operation } = graph[id]!;
    return (
      operation.kind === 'parDo' &&
      operation.views.some((view) => this.withheld.has(handed!.views.get(view)!))
    );
  }

  /** The steps whose code could change them. */
  possibleWriters(): Step[] {
    return (this.#writers ??= this.#stage.steps.filter((step) => {
      if (step.functions.length === 0) return false;
      if (this.optimistic.has(step.id)) return true;
      const { changesArguments, isPartial } = traceEffects(step, this.#inspector);
      return changesArguments || isPartial;
    }));
  }

  /** Whether a step's code could change them. If none can, tasks need not watch them. */
  mayBeChanged(): boolean {
    return this.reaches.size > 0 && this.possibleWriters().length > 0;
  }

  #copiedOptions({ options }: Handed): object {
    return (this.options ??= Object.fromEntries(
      Object.entries(options).filter(([, value]) => !this.#trace([value], 'c.options').refusal),
    ));
  }

  #trace(values: readonly unknown[], name: string): Reach {
    return new Tracer(this.#inspector).traceWhole(values, name);
  }
}
