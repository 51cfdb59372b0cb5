import { BUILDS_GRAPH, type LogicalOperation } from '../core/graph.js';
import { toSettings, type EngineOptions } from '../core/options.js';
import { describe } from '../core/text.js';
import type { Plan } from '../plan/plan.js';
import type { PipelineResult } from '../runners/execute.js';
import { GraphBuilder, misuse, type ApplyArguments } from './builder.js';
import { collectors } from './collect.js';
import { checkGrouping, checkSameWindows } from './misuse.js';
import { PCollection } from './pcollection.js';
import { explainGraph, startRun, type ExplainOptions, type PipelineRun } from './run.js';
import { Composite, type Transform } from './transform.js';

export type ElementOf<Collection> = Collection extends PCollection<infer T> ? T : never;

type Collected<Collections> = { -readonly [I in keyof Collections]: ElementOf<Collections[I]>[] };

/** A graph of steps. Applying a transform only adds to it; nothing is read until a run starts. */
export class Pipeline {
  /** @internal */
  readonly builder: GraphBuilder;
  /** @internal */
  readonly [BUILDS_GRAPH] = true;

  private constructor(options: EngineOptions) {
    this.builder = new GraphBuilder(toSettings(options));
  }

  /** Further properties are the program's own, and reach DoFns as `c.options`. */
  static create(options?: EngineOptions | (EngineOptions & Record<string, unknown>)): Pipeline {
    return new Pipeline(options ?? {});
  }

  apply<Out>(transform: Transform<Pipeline, Out>): Out;
  apply<Out>(name: string, transform: Transform<Pipeline, Out>): Out;
  apply<Out>(...args: ApplyArguments<Pipeline, Out>): Out {
    return this.builder.apply(this, args);
  }

  /** Applies a composite whose input is several collections, in an array or an object. */
  applyTo<In, Out>(inputs: In, transform: Transform<NoInfer<In>, Out>): Out;
  applyTo<In, Out>(inputs: In, name: string, transform: Transform<NoInfer<In>, Out>): Out;
  applyTo<In, Out>(inputs: In, ...args: ApplyArguments<In, Out>): Out {
    return this.builder.apply(inputs, args);
  }

  /** Runs the whole graph, sinks included. */
  run(): PipelineRun {
    return startRun(this.builder.whole(), this.builder.settings);
  }

  /** The elements of several collections from one run, which includes no sink. */
  async collect<Collections extends readonly PCollection<unknown>[]>(
    ...collections: Collections
  ): Promise<Collected<Collections>> {
    return (await this.collectWithResult(...collections)).elements;
  }

  async collectWithResult<Collections extends readonly PCollection<unknown>[]>(
    ...collections: Collections
  ): Promise<{ elements: Collected<Collections>; result: PipelineResult }> {
    const arrays = collections.map((): unknown[] => []);
    const ids = idsIn(this, collections, 'collect');
    const pushes = collectors(
      arrays,
      ids.map((id) => this.builder.step(id).name),
      this.builder.settings,
    );
    const graph = this.builder.delivering(ids.map((id, i) => [id, pushes[i]!]));
    const result = await startRun(graph, this.builder.settings);
    return { elements: arrays as Collected<Collections>, result };
  }

  /** The plan of the whole graph. With `analyze`, it runs, sinks included. */
  explain(options: ExplainOptions = {}): Promise<Plan> {
    return explainGraph(this.builder.whole(), this.builder.settings, options);
  }
}

/** @internal */
export function idsIn(
  pipeline: Pipeline,
  collections: readonly unknown[],
  taker: string,
): number[] {
  return collections.map((collection) => {
    if (!(collection instanceof PCollection)) {
      throw misuse(
        `${taker} takes PCollections, each as an argument, but got ${describe(collection)}.`,
      );
    }
    if (collection.pipeline === pipeline) return collection.id;
    throw misuse(
      `${taker} got a PCollection of another pipeline. Build them all from one Pipeline.`,
    );
  });
}

/** @internal Adds a step with any number of inputs, which must be in the same windows. */
export function addStepOver<Out>(
  name: string,
  pipeline: Pipeline,
  collections: readonly unknown[],
  operation: LogicalOperation,
): PCollection<Out> {
  const inputs = idsIn(pipeline, collections, name);
  const windowings = inputs.map((id) => pipeline.builder.windowingOf(id));
  checkSameWindows(name, windowings);
  if (windowings[0]) checkGrouping(name, operation, windowings[0]);
  return new PCollection(pipeline, pipeline.builder.add(name, { operation, inputs }));
}

/** @internal A step that is applied to the pipeline itself. */
export class RootTransform<Out> extends Composite<Pipeline, PCollection<Out>> {
  constructor(name: string, operation: LogicalOperation, collections: readonly unknown[] = []) {
    super(name, (pipeline) => {
      if (pipeline instanceof Pipeline) return addStepOver(name, pipeline, collections, operation);
      throw misuse(
        `${name} applies to a Pipeline, not to ${describe(pipeline)}. Use pipeline.apply.`,
      );
    });
  }
}
