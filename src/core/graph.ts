// The primitives that every transform expands to, and that every runner executes.

import type { Destination, ReadFormat, WriteFormat } from './formats.js';
import type { Push } from './pending.js';

export type Primitive = string | number | bigint | boolean | null | undefined;

export interface UserFunction {
  fn: (...args: never[]) => unknown;
  /** Its `this`, for a method. */
  self?: object;
  /** Captured variables that are known never to change. */
  constants?: Readonly<Record<string, Primitive>>;
}

export type NumericAggregate = 'count' | 'sum' | 'mean' | 'min' | 'max';

/** One result of a combine. Numbers are places in the step's `functions`. */
export type CombinePart =
  | { kind: NumericAggregate; select?: number }
  | { kind: 'reduce'; reduce: number }
  /** `methods` is the first of createAccumulator, addInput, mergeAccumulators, extractOutput. */
  | { kind: 'custom'; methods: number };

export interface CombineOperation {
  kind: 'combine';
  /** Where the key comes from: nowhere, `element.key`, the element itself, or a function. */
  key: 'none' | 'pair' | 'element' | number;
  parts: CombinePart[];
  /** With names the result is an object of all parts; without, the only part. */
  names?: string[];
  emitWhenEmpty: boolean;
}

export type Operation =
  | { kind: 'create'; open: () => Iterable<unknown> | AsyncIterable<unknown>; array?: unknown[] }
  | { kind: 'read'; sources: string[]; format: ReadFormat }
  | { kind: 'map' | 'filter' | 'flatMap' | 'parDo' | 'flatten' }
  | CombineOperation
  | { kind: 'group' }
  | { kind: 'write'; destination: Destination; format: WriteFormat }
  /** Hands elements to the engine's own code. It is no part of a plan. */
  | { kind: 'deliver'; accept: Push };

/** Steps are numbered so that inputs come first, and a graph is an array in that order. */
export interface Step {
  id: number;
  name: string;
  /** An id appears twice if its elements arrive twice. */
  inputs: number[];
  operation: Operation;
  functions: UserFunction[];
}

export type Graph = readonly Step[];

export function isGrouping({ operation }: Step): boolean {
  return operation.kind === 'combine' || operation.kind === 'group';
}

/** A step whose elements start a stage. */
export function isRoot(step: Step): boolean {
  return step.operation.kind === 'create' || step.operation.kind === 'read' || isGrouping(step);
}

/** For each step, the steps that it feeds, in the order in which they get each element. */
export function consumersOf(graph: Graph): Step[][] {
  const consumers = graph.map((): Step[] => []);
  for (const step of graph) for (const input of step.inputs) consumers[input]!.push(step);
  return consumers;
}

/** The steps that a root's elements reach, up to and including groupings, in graph order. */
export function reachedFrom(root: Step, graph: Graph): Step[] {
  const emitting = new Set([root.id]);
  return graph.filter((step) => {
    if (!step.inputs.some((input) => emitting.has(input))) return false;
    if (!isGrouping(step)) emitting.add(step.id);
    return true;
  });
}

/** The given steps and all that they need, numbered afresh. */
export function upstreamOf(ids: readonly number[], graph: Graph): Graph {
  const needed = new Set(ids);
  for (const step of graph.toReversed()) {
    if (needed.has(step.id)) for (const input of step.inputs) needed.add(input);
  }
  const kept = graph.filter((step) => needed.has(step.id));
  const newIds = new Map(kept.map((step, index) => [step.id, index]));
  return kept.map((step, id) => ({ ...step, id, inputs: step.inputs.map((i) => newIds.get(i)!) }));
}
