// Rule: what a step is handed during a run is copied to workers as captured data is, with the same
// checks. That is its side inputs, `c.options`, and the classes that an exchange's elements have.

import { Inspector } from '../closure/inspect.js';
import { Reach } from '../closure/reach.js';
import { Tracer } from '../closure/tracer.js';
import type { Step, ViewSpec } from '../core/graph.js';
import { traceEffects } from './functions.js';
import type { Stage } from './stage.js';

/** It is known only when a stage's turn has come. */
export interface Handed {
  /** Each as `ViewTable.toList` gives it. */
  views: ReadonlyMap<ViewSpec, unknown[]>;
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
  readonly #stage: Stage;
  readonly #inspector: Inspector;

  constructor(stage: Stage, inspector: Inspector) {
    this.#stage = stage;
    this.#inspector = inspector;
  }

  /** Returns why the step cannot have copies, if it cannot. */
  add({ id, operation }: Step, readsOptions: boolean): string | undefined {
    const { handed, root } = this.#stage;
    if (!handed) return undefined;
    if (id === root.id && handed.stray)
      return `its elements hold ${handed.stray}, which cannot be copied between threads`;
    const views = operation.kind === 'parDo' ? operation.views : [];
    const [values, name] =
      id === root.id
        ? [handed.referenced, 'an element']
        : [
            [
              ...views.map((view) => handed.views.get(view)),
              ...(readsOptions ? [this.#copiedOptions(handed)] : []),
            ],
            views.length > 0 ? 'c.sideInput' : 'c.options',
          ];
    if (values.length === 0) return undefined;
    const reach = this.#trace(values, name);
    this.reaches.set(id, reach);
    return reach.refusal?.message;
  }

  /** Whether a step's code could change them. If none can, tasks need not watch them. */
  mayBeChanged(): boolean {
    return (
      this.reaches.size > 0 &&
      this.#stage.steps.some((step) => {
        if (step.functions.length === 0) return false;
        const { changesArguments, isPartial } = traceEffects(step, this.#inspector);
        return changesArguments || isPartial;
      })
    );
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
