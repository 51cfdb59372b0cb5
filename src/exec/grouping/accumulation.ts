// A grouping as operations on the content of one key's window, for when windows merge or fire often.

import type { CombineOperation, Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import { recordMaker } from '../../core/records.js';
import { toCallable } from '../call.js';
import { reducerOf } from './reducers.js';

type Eventually<T> = T | Promise<T>;

export interface Accumulation<Content = unknown> {
  split(element: unknown): Eventually<{ key: unknown; value: unknown }>;
  create(): Eventually<Content>;
  add(content: Content, value: unknown): Eventually<Content>;
  merge(content: Content, other: Content): Eventually<Content>;
  /** With `keep`, later changes to the content must not show in the result. */
  result(key: unknown, content: Content, keep: boolean): Eventually<unknown>;
}

/** Numbered, so that merged sessions still have their values in input order. */
type Numbered = [serial: number, value: unknown][];

function gathering(): Accumulation<Numbered> {
  let serial = 0;
  return {
    split: asPair,
    create: () => [],
    add: (content, value) => (content.push([serial++, value]), content),
    merge(content, other) {
      const [longer, shorter] = content.length < other.length ? [other, content] : [content, other];
      for (const entry of shorter) longer.push(entry);
      return longer;
    },
    result: (key, content) => ({
      key,
      value: content.sort(([a], [b]) => a - b).map(([, value]) => value),
    }),
  };
}

function combining(step: Step, { key, parts, names }: CombineOperation): Accumulation<unknown[]> {
  const functions = step.functions.map(toCallable);
  const reducers = parts.map((part) => reducerOf(part, functions));
  const toValue = names ? recordMaker(names) : (values: unknown[]): unknown => values[0];
  const eachPart = async (act: (index: number) => unknown): Promise<unknown[]> => {
    const results: unknown[] = [];
    for (let index = 0; index < parts.length; index++) results.push(await act(index));
    return results;
  };
  return {
    async split(element) {
      if (key === 'pair') return asPair(element);
      if (typeof key === 'number') return { key: await functions[key]!(element), value: element };
      return { key: key === 'element' ? element : undefined, value: element };
    },
    create: () => eachPart((i) => reducers[i]!.create()),
    add: (states, value) =>
      eachPart(async (i) => {
        const part = parts[i]!;
        const select = 'select' in part ? part.select : undefined;
        return reducers[i]!.add(
          states[i],
          select === undefined ? value : await functions[select]!(value),
        );
      }),
    merge: (states, others) => eachPart((i) => reducers[i]!.merge(states[i], others[i])),
    async result(resultKey, states, keep) {
      const values = await eachPart(async (i) => {
        const reducer = reducers[i]!;
        return reducer.extract(
          keep ? await reducer.merge(await reducer.create(), states[i]) : states[i],
        );
      });
      return key === 'none' ? toValue(values) : { key: resultKey, value: toValue(values) };
    },
  };
}

export function accumulationOf(step: Step): Accumulation {
  return step.operation.kind === 'combine' ? combining(step, step.operation) : gathering();
}
