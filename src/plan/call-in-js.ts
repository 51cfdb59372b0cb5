// Rule: a function with no translation is called from the program, as if it were a kernel. It gets the columns
// that it reads, and its results go back into vectors, so the steps after it keep their kernels.

import { sourceOf, type Inspector } from '../closure/inspect.js';
import { TupleTag } from '../core/dofn.js';
import type { Step } from '../core/graph.js';
import { WHOLE, namesOf, type Needs } from '../core/needs.js';
import { statefulFields } from '../core/state.js';
import { contextRead } from '../expr/context-read.js';
import { elementNeeds } from '../expr/element-needs.js';
import type { Ir, Ref } from '../expr/ir.js';
import {
  valueOfShape,
  type CallOutput,
  type OutputShape,
  type RowFunction,
} from '../expr/shapes.js';
import { givesLiterals } from '../expr/literal-results.js';
import type { ParsedFunction } from '../expr/parse.js';
import type { Translation } from '../expr/translate.js';
import {
  UNDEFINED,
  isChangeable,
  mayHold,
  partsOf,
  refsOf,
  type Masked,
  type Value,
} from '../expr/values.js';
import { doFnOf, traceEffects, type Portable } from './functions.js';
import { prune } from './prune-columns.js';

/** By `nameOf`: what each function emitted for the first rows. */
export type Shapes = ReadonlyMap<string, readonly OutputShape[]>;

const CONTEXT_MEMBERS: readonly unknown[] = ['output', 'outputTo', 'sideInput', 'element'];

export function nameOf({ step, index }: Pick<RowFunction, 'step' | 'index'>): string {
  return `${step} ${index}`;
}

function indexesOf({ operation }: Step): number[] {
  if (['map', 'filter', 'flatMap', 'keyBy', 'parDo', 'stamp'].includes(operation.kind)) return [0];
  if (operation.kind !== 'combine') return [];
  const selects = operation.parts.flatMap((part) => ('select' in part ? part.select : undefined));
  return [operation.key, ...selects].filter((index) => typeof index === 'number');
}

/** The step's functions of one element that may be called twice, and out of turn. */
export function rowFunctionsOf(
  step: Step,
  portable: Portable | undefined,
  inspector: Inspector,
): RowFunction[] {
  const { id, operation, functions, windowing } = step;
  if (!portable || portable.isBundled || portable.reach.usesMetrics) return [];
  if (operation.kind === 'parDo') {
    const parsed = inspector.parsed(functions[0]!.fn);
    const isPlain = parsed && contextRead(parsed).every((name) => CONTEXT_MEMBERS.includes(name));
    const readsWindows = operation.views.length > 0 && windowing.windows.kind !== 'global';
    if (!isPlain || readsWindows || statefulFields(doFnOf(step))) return [];
  }
  const usage =
    operation.kind === 'parDo' ? 'process' : operation.kind === 'flatMap' ? 'iterable' : 'value';
  const isLiteral = (parsed: ParsedFunction | undefined): boolean =>
    parsed !== undefined && givesLiterals(parsed, usage);
  return indexesOf(step).map((index) => ({
    step: id,
    index,
    usage,
    isTest: operation.kind === 'filter',
    givesLiterals: isLiteral(inspector.parsed(functions[index]!.fn)),
  }));
}

/** Whether only a task may call it so, since that is dropped if the function turns out to have effects. */
export function needsTask({ whyOptimistic, reach }: Portable, { sides }: Step): boolean {
  // Only a task tells a captured object, or one with a symbol, from a result that is like it.
  const isUnusual = [...reach.functions.keys()].some((fn) => sourceOf(fn).includes('Symbol'));
  const isData = (object: object): boolean =>
    reach.dependsOn(object) ||
    (typeof object !== 'function' && !Object.hasOwn(object, 'constructor'));
  return (
    whyOptimistic !== undefined ||
    sides.length > 0 ||
    isUnusual ||
    [...reach.exposed].some((object) => !(object instanceof TupleTag) && isData(object))
  );
}

/** What it sees of its argument. Undefined if it may change that, and another step would see the change. */
export function argumentOf(
  step: Step,
  index: number,
  value: Value,
  ownsElement: boolean,
  inspector: Inspector,
): Value | undefined {
  const user = step.functions[index]!;
  const parsed = inspector.parsed(user.fn);
  const needs: Needs = user.needs
    ? user.needs(WHOLE)
    : parsed && elementNeeds({ parsed }, step.operation.kind === 'parDo', WHOLE);
  const argument = prune(value, needs);
  if (mayHold(argument, 'instance')) return undefined;
  const getsOnlyPrimitives = [...partsOf(argument)].every(
    (part) =>
      (part === argument && namesOf(needs)) || !(isChangeable(part) || part.type === 'pieces'),
  );
  if (ownsElement || getsOnlyPrimitives) return argument;
  const { changesArguments, isPartial } = traceEffects(step, inspector);
  return changesArguments || isPartial ? undefined : argument;
}

export function callInJs(
  ir: Ir,
  fn: RowFunction,
  { mask, value }: Masked,
  shapes: readonly OutputShape[],
): Translation {
  const refs = [mask, ...refsOf(value)];
  const domain = refs.map((ref) => ir.domains[ref]).find((found) => found !== undefined);
  const rows = ir.within(domain, mask);
  const outputs: CallOutput[] = [];
  const call = ir.append(
    { code: 'call', operands: [rows, ...refs.slice(1)], fn, argument: value, outputs },
    domain,
  );
  const vector = (): Ref => ir.append({ code: 'result', operands: [call] }, domain);
  const emitted = shapes.map(({ turn, tag, shape }) => {
    const isThere = vector();
    const { value: result, filling } = valueOfShape(ir, shape, vector);
    outputs.push({ turn, tag, isThere, filling });
    return { mask: isThere, value: result, tag };
  });
  const isValue = fn.usage === 'value';
  return {
    result: isValue ? emitted[0]!.value : UNDEFINED,
    outputs: isValue ? [] : emitted,
    isPartial: true,
    handedBack: [call],
    state: [],
  };
}
