// A grouping as operations on the content of one key's window, for when windows merge or fire often.

import type { CombineOperation, GroupOperation, Step } from '../../core/graph.js';
import { asPair } from '../../core/kv.js';
import { after, type Eventually } from '../../core/pending.js';
import type { Callable } from '../call.js';
import type { Environment } from '../environment.js';
import { combiningFunctions } from '../retry/calls.js';
import { groupResult } from './group-result.js';
import { reducerOf, resultMaker, selectorOf } from './reducers.js';

export interface Accumulation<Content = unknown> {
  split(element: unknown): Eventually<{ key: unknown; value: unknown }>;
  create(): Eventually<Content>;
  add(content: Content, value: unknown): Eventually<Content>;
  merge(content: Content, other: Content): Eventually<Content>;
  /** With `keep`, later changes to the content must not show in the result. */
  result(key: unknown, content: Content, keep: boolean): Eventually<unknown>;
  /** What a table can absorb of the content, each with its place in the input. */
  pieces(content: Content): Numbered;
}

/** Numbered, so that merged sessions still have their values in input order. */
type Numbered = [serial: number, value: unknown][];

function gathering(operation: GroupOperation): Accumulation<Numbered> {
  let serial = 0;
  return {
    split: operation.order ? (value) => ({ key: undefined, value }) : asPair,
    create: () => [],
    add: (content, value) => (content.push([serial++, value]), content),
    merge(content, other) {
      const [longer, shorter] = content.length < other.length ? [other, content] : [content, other];
      for (const entry of shorter) longer.push(entry);
      return longer;
    },
    result: (key, content) =>
      groupResult(
        operation,
        key,
        content.sort(([a], [b]) => a - b).map(([, value]) => value),
      ),
    pieces: (content) => content,
  };
}

function combining(operation: CombineOperation, functions: Callable[]): Accumulation<unknown[]> {
  let serial = 0;
  const { key, parts } = operation;
  const reducers = parts.map((part) => reducerOf(part, functions));
  const selects = parts.map((part) => selectorOf(part, functions));
  const toResult = resultMaker(operation);
  const eachPart = (
    act: (index: number) => unknown,
    results: unknown[] = [],
  ): Eventually<unknown[]> =>
    results.length === parts.length
      ? results
      : after(act(results.length), (result) => (results.push(result), eachPart(act, results)));
  return {
    split(element) {
      if (key === 'pair') return asPair(element);
      if (typeof key !== 'number')
        return { key: key === 'element' ? element : undefined, value: element };
      return after(functions[key]!(element), (found) => ({ key: found, value: element }));
    },
    create: () => eachPart((i) => reducers[i]!.create()),
    add: (states, value) =>
      eachPart((i) =>
        after(selects[i] ? selects[i](value) : value, (input) =>
          reducers[i]!.add(states[i], input),
        ),
      ),
    pieces: (states) => [[serial++, states]],
    merge: (states, others) => eachPart((i) => reducers[i]!.merge(states[i], others[i])),
    result(resultKey, states, keep) {
      const values = eachPart((i) => {
        const reducer = reducers[i]!;
        const state = keep
          ? after(reducer.create(), (fresh) => reducer.merge(fresh, states[i]))
          : states[i];
        return after(state, (settled) => reducer.extract(settled));
      });
      return after(values, (all) => toResult(resultKey, all));
    },
  };
}

export function accumulationOf(step: Step, environment: Environment): Accumulation {
  const { operation } = step;
  return operation.kind === 'combine'
    ? combining(operation, combiningFunctions(step, environment))
    : gathering(operation as GroupOperation);
}
