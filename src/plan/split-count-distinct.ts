// Rule: a countDistinct is a count of the distinct pairs of a key and a value. Those have kernels and
// can spill, which one key's set of values cannot.

import { builtFunction } from '../core/built-function.js';
import type {
  CombineOperation,
  CombinePart,
  LogicalGraph,
  LogicalStep,
  Step,
  UserFunction,
} from '../core/graph.js';
import { propertySource } from '../core/records.js';
import { replaceSteps, type Replacement } from './replace-steps.js';

const COUNT_EACH: CombineOperation = {
  kind: 'combine',
  key: 'element',
  parts: [{ kind: 'count' }],
  emitWhenEmpty: false,
};

/** Every added step has the combine's name, which errors are to give. */
function split(step: LogicalStep, operation: CombineOperation, steps: Replacement): Step {
  const { name, inputs, functions } = step;
  const { key, parts, names } = operation;
  const then = (
    input: Step,
    kind: 'map' | 'filter' | 'keyBy',
    source: string,
    constants?: UserFunction['constants'],
  ): Step => steps.add(name, [input.id], { kind }, [builtFunction(source, constants)]);
  const distinct = parts.flatMap((part, i) =>
    part.kind === 'countDistinct' ? { ...part, name: names![i]! } : [],
  );
  /** A key's results come together in an array: the other aggregates, and then each count. */
  const inPlace = (place: number, value: string): string =>
    `[${[null, ...distinct].map((_, i) => (i === place ? value : i === 0 ? 'null' : '0')).join()}]`;

  const isGlobal = key === 'none';
  const keyed = steps.add(name, inputs, { kind: 'keyBy' }, [
    isGlobal ? builtFunction('() => null') : functions[key as number]!,
  ]);
  const rest = parts.map((part): CombinePart =>
    part.kind === 'countDistinct' ? { kind: 'count' } : part,
  );
  const others = steps.add(
    name,
    isGlobal ? inputs : [keyed.id],
    { ...operation, key: isGlobal ? key : 'pair', parts: rest },
    functions,
  );
  const pieces = [
    then(
      others,
      'map',
      `(${isGlobal ? 'value' : '{ key, value }'}) => ({ key: ${isGlobal ? 'null' : 'key'}, value: ${inPlace(0, 'value')} })`,
    ),
    ...distinct.map(({ select }, i) => {
      const selected = then(keyed, 'keyBy', '(pair) => select(pair.value)', {
        select: functions[select!]!.fn,
      });
      const present = then(selected, 'filter', '(pair) => pair.key !== null');
      const pairs = steps.add(
        name,
        [then(present, 'map', '(pair) => [pair.value.key, pair.key]').id],
        COUNT_EACH,
      );
      const counts = steps.add(
        name,
        [then(pairs, 'map', isGlobal ? '() => null' : '(pair) => pair.key[0]').id],
        COUNT_EACH,
      );
      return then(
        counts,
        'map',
        `({ key, value }) => ({ key, value: ${inPlace(i + 1, 'value')} })`,
      );
    }),
  ];

  const all = steps.add(
    name,
    pieces.map(({ id }) => id),
    { kind: 'flatten' },
  );
  const joined = steps.add(
    name,
    [all.id],
    { kind: 'combine', key: 'pair', parts: [{ kind: 'reduce', reduce: 0 }], emitWhenEmpty: false },
    [builtFunction('(a, b) => a.map((own, i) => (i === 0 ? (own ?? b[0]) : own + b[i]))')],
  );
  const fields = distinct.map((part, i) => `${propertySource(part.name)}: value[${i + 1}]`);
  const result = `{ ...value[0], ${fields.join(', ')} }`;
  return then(
    joined,
    'map',
    `({ key, value }) => (${isGlobal ? result : `{ key, value: ${result} }`})`,
  );
}

export function splitCountDistinct(graph: LogicalGraph): LogicalGraph {
  return replaceSteps(graph, (step, steps) => {
    const { operation, windowing, pinned } = step;
    if (operation.kind !== 'combine' || windowing.windows.kind !== 'global' || pinned)
      return undefined;
    return operation.parts.some(({ kind }) => kind === 'countDistinct')
      ? split(step, operation, steps)
      : undefined;
  });
}
