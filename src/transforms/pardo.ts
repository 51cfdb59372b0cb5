import { misuse } from '../api/builder.js';
import { describeWindows, knownNotPairs } from '../api/misuse.js';
import { addStep, checkCollection, type PCollection } from '../api/pcollection.js';
import { idsIn } from '../api/pipeline.js';
import { Composite, type PTransform } from '../api/transform.js';
import { FUNCTION, check, oneOf } from '../core/check.js';
import {
  TupleTag,
  type DoFn,
  type PCollectionView,
  type ProcessContext,
  type ProcessResult,
} from '../core/dofn.js';
import type { ModuleReference, UserFunction } from '../core/graph.js';
import { moduleReference } from '../core/modules.js';
import { Timer, statefulFields } from '../core/state.js';
import { describe, quote } from '../core/text.js';
import { needsMerging } from '../core/windowing.js';
import { functionOrMethod } from './element-wise.js';
import { SideInput } from './view.js';

/** The outputs of a ParDo with tags. */
export interface TaggedOutputs<Out> {
  readonly main: PCollection<Out>;
  get<T>(tag: TupleTag<T>): PCollection<T>;
}

export interface ParDoTransform<In, Out, Result = PCollection<Out>> extends PTransform<
  PCollection<In>,
  Result
> {
  /** The views that the DoFn reads with `c.sideInput`. */
  withSideInputs(...views: PCollectionView<unknown>[]): ParDoTransform<In, Out, Result>;
  /** The tags that the DoFn passes to `c.outputTo`. */
  withOutputTags(...tags: TupleTag<unknown>[]): ParDoTransform<In, Out, TaggedOutputs<Out>>;
}

function checkWindows(
  name: string,
  doFn: Partial<DoFn<unknown, unknown>>,
  input: PCollection<unknown>,
  views: readonly SideInput[],
): void {
  const { windows } = input.pipeline.builder.windowingOf(input.id);
  const isGlobal = windows.kind === 'global';
  const { windowType } = doFn;
  if (windowType !== undefined)
    check(`The windowType of ${name}`, windowType, oneOf('interval', 'global'));
  if (windowType === (isGlobal ? 'interval' : 'global')) {
    const mend = isGlobal ? 'FixedWindows.of(…)' : 'new GlobalWindows()';
    throw misuse(
      `${name} declares windowType '${windowType}', but its input is in ${describeWindows(windows)}. Apply Window.into(${mend}) first.`,
    );
  }
  const view = views.find(
    (side) => side.windows.kind === 'sessions' || (isGlobal && side.windows.kind !== 'global'),
  );
  if (view) {
    throw misuse(
      `${name} cannot tell which window of its side input "${view.name}" to read: that is in ${describeWindows(view.windows)}, ` +
        `and the main input in ${describeWindows(windows)}. Apply Window.into(new GlobalWindows()) before the view.`,
    );
  }
}

function checkState(
  name: string,
  doFn: Partial<DoFn<unknown, unknown>>,
  input: PCollection<unknown>,
): void {
  const fields = statefulFields(doFn);
  if (!fields) return;
  const { builder } = input.pipeline;
  if (knownNotPairs(builder, builder.step(input.id))) {
    throw misuse(
      `${name} has state or timers, which are per key, but its input is not { key, value } pairs. Apply WithKeys.of first.`,
    );
  }
  if (needsMerging(builder.windowingOf(input.id))) {
    throw misuse(
      `${name} has state or timers, which cannot follow sessions as they merge. Use fixed or global windows, with a timer for the gap.`,
    );
  }
  const timer = [...fields].find(([field]) => field instanceof Timer);
  if (timer && typeof doFn.onTimer !== 'function')
    throw misuse(`${name} has the timer ${timer[1]}, but no onTimer method. Add one.`);
}

function taggedOutputs(
  main: PCollection<unknown>,
  tags: readonly string[],
): TaggedOutputs<unknown> {
  const outputs = new Map(
    tags.map((tag) => [tag, addStep(tag, main, { operation: { kind: 'tagged', tag } })]),
  );
  return {
    main,
    get<T>(tag: TupleTag<T>): PCollection<T> {
      const output = outputs.get(tag?.name);
      if (output) return output as PCollection<T>;
      throw misuse(
        `The tag ${quote(String(tag?.name))} is not among this step's outputs. Pass it to withOutputTags.`,
      );
    },
  };
}

function checkAll<T>(
  method: string,
  given: readonly unknown[],
  kind: new (...args: never[]) => T,
  expected: string,
): T[] {
  return given.flat().map((item) => {
    if (item instanceof kind) return item;
    throw misuse(`${method} takes ${expected}, but got ${describe(item)}.`);
  });
}

function parDo<In, Out, Result>(
  source: UserFunction | ModuleReference,
  views: readonly SideInput[],
  tags?: readonly string[],
): ParDoTransform<In, Out, Result> {
  const [process, module] = 'fn' in source ? [source] : [undefined, source];
  const className = module?.name ?? process?.self?.constructor?.name;
  const name = className && className !== 'Object' ? `ParDo(${className})` : 'ParDo';
  const expand = (input: PCollection<In>): Result => {
    checkCollection(name, input);
    const sides = idsIn(
      input.pipeline,
      views.map(({ collection }) => collection),
      'withSideInputs',
    );
    checkWindows(name, process?.self ?? {}, input, views);
    checkState(name, process?.self ?? {}, input);
    const operation = {
      kind: 'parDo' as const,
      views: [...views],
      tags: [...new Set(tags)],
      module,
    };
    const main = addStep(name, input, { operation, functions: process ? [process] : [], sides });
    return (tags ? taggedOutputs(main, operation.tags) : main) as Result;
  };
  return Object.assign(new Composite(name, expand), {
    withSideInputs: (...more: PCollectionView<unknown>[]) =>
      parDo<In, Out, Result>(
        source,
        [
          ...views,
          ...checkAll('withSideInputs', more, SideInput, 'what View.asList and the like give'),
        ],
        tags,
      ),
    withOutputTags: (...more: TupleTag<unknown>[]) => {
      const names = checkAll('withOutputTags', more, TupleTag, 'TupleTags').map((tag) => tag.name);
      return parDo<In, Out, TaggedOutputs<Out>>(source, views, [...(tags ?? []), ...names]);
    },
  });
}

export const ParDo = {
  of<In, Out>(
    doFn:
      DoFn<In, Out> | ((element: In, c: ProcessContext<Out, NoInfer<In>>) => ProcessResult<Out>),
  ): ParDoTransform<In, Out> {
    const process = functionOrMethod(doFn, 'process');
    check('The function given to ParDo', process.fn, FUNCTION);
    return parDo(process, []);
  },

  /**
   * A DoFn that each worker imports and sets up for itself, so it may use npm packages and do I/O.
   * The export is a DoFn's class, which is given copies of `args`, or a DoFn, or a function.
   */
  fromModule<In, Out>(
    module: URL | string,
    exportName = 'default',
    ...args: unknown[]
  ): ParDoTransform<In, Out> {
    return parDo(moduleReference(module, exportName, args), []);
  },
};
