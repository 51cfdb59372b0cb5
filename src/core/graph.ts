// The steps that transforms build, and the primitives among them, which every runner executes.

import { types } from 'node:util';
import type { ColumnLayout } from './column-layout.js';
import type { CustomSink, CustomSource } from './custom.js';
import type { ByteSink, ByteStream, Destination, ReadFormat, WriteFormat } from './formats.js';
import type { JoinKeys } from './join-keys.js';
import type { Needs } from './needs.js';
import type { Direction, Order } from './order.js';
import type { Pending, Push } from './pending.js';
import type { BlockTaker, ParquetWrite, TableRead } from './tables.js';
import { DEFAULT_WINDOWING, afterGrouping, type WindowSpec, type Windowing } from './windowing.js';

export type Primitive = string | number | bigint | boolean | null | undefined;

export interface UserFunction {
  fn: (...args: never[]) => unknown;
  /** Its `this`, for a method. */
  self?: object;
  /** Captured variables that are never assigned to, and so need no inspector. */
  constants?: Readonly<Record<string, unknown>>;
  /** Makes a DoFn as `self` was before the run, for `retries`. */
  renew?: () => object;
  /** Gives a quicker function with the same results, once the step's `sides` are complete. */
  refine?: () => UserFunction;
  /** What it sees of its element, given what is seen of its result, where its source does not show that. */
  needs?: (result: Needs) => Needs;
}

/** Turns elements that cannot be copied into values that can, and back. Neither may return a promise. */
export interface Coder<T, Encoded = unknown> {
  encode(element: T): Encoded;
  decode(encoded: Encoded): T;
}

/** A DoFn that each thread imports for itself. */
export interface ModuleReference {
  url: string;
  name: string;
  args: unknown[];
}

/** Marks the objects that build a graph. What a step can reach through one is not its to change. */
export const BUILDS_GRAPH: unique symbol = Symbol('builds a graph');

export type NumericAggregate = 'count' | 'sum' | 'mean' | 'min' | 'max';

export type Statistic = 'stddev' | 'variance' | 'countPresent' | 'countDistinct' | 'quantiles';

/** One result of a combine. Numbers are places in the step's `functions`. */
export type CombinePart =
  | { kind: NumericAggregate; select?: number }
  | { kind: Statistic; select: number; count?: number }
  | { kind: 'quantile'; select: number; fraction: number }
  | { kind: 'corr'; select: number; other: number }
  /** So many values, the first in a natural order. */
  | { kind: 'top'; count: number; direction: Direction }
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
  /** Whether its result depends on the order of the elements. */
  isOrdered?: boolean;
  /** Whether nothing could tell when an element is added, so that it may cross the exchange first. */
  mayAddLater?: boolean;
  /** Set if it keeps so many of a key's values, the first by the function `order`. */
  keepsFirst?: { count: number; order: number };
  /** Set if it takes a sort's pairs, and gives `{ first }` with their values. */
  isTopN?: boolean;
}

export interface MayProbe {
  side: number;
  /** Whether the order of a key's rows would show if the other side had the key twice. */
  needsUniqueKeys: boolean;
}

/** What a sample shows of a join's small side. */
export interface SmallSide {
  key: ColumnLayout;
  value: ColumnLayout;
  /** How many rows a key has on average, in the sample. */
  rowsPerKey: number;
  /** Whether the sample was all of it. */
  isExact: boolean;
}

/** It takes pairs, and emits each key with its values. */
export interface GroupOperation {
  kind: 'group';
  /** Set if each value is `{ side, value }`. A key then gets an iterable for each side, which messages call by these names. */
  sideNames?: readonly string[];
  /** Set if it serves a join: what that does with null keys, and 'unsaid' if the user did not choose. */
  nullKeys?: 'match' | 'never' | 'unsaid' | undefined;
  joinType?: JoinOperation['type'];
  isSilent?: true | undefined;
  /** The sides of that join of which a task may get a part, with the whole of the other. */
  streamedSides?: readonly number[];
  /** Set if this side of that join may be looked up in the other, should that prove small. */
  mayProbe?: MayProbe | undefined;
  /** Set in a stage that does so. The step is then no barrier: it emits a group for each pair of that side. */
  probing?: { side: number; small: SmallSide };
  /** Set to emit instead a window's values in the order of their keys, as one or more arrays. */
  order?: Order;
  /** Set if its only consumer takes those arrays apart. */
  isFlattened?: boolean;
  /** Set if it serves only to find keys that have no order. */
  onlyChecks?: true;
}

/** It emits `{ rank, value }` for each element, or for each pair's value. */
export interface RankOperation {
  kind: 'rank';
  by: 'time' | 'chance' | 'arrival' | { seed: number };
  keyed: boolean;
}

/** It only keeps its input back until a later stage. */
export interface HoldOperation {
  kind: 'hold';
  /** One task then gets `all` of it, or all of a `key`, or it comes out in the `order` of its positions. */
  gathers?: 'key' | 'all' | 'order';
  /** Set if it is there only to share work out. The steps after it must seem to run with those before it. */
  isPipelined?: boolean;
}

/** Marks a view. A function that captures one only passes it to `c.sideInput`. */
export const IS_VIEW: unique symbol = Symbol('is a view');

export function isView(object: object): object is ViewSpec {
  return !types.isProxy(object) && Object.hasOwn(object, IS_VIEW);
}

export interface ViewSpec {
  name: string;
  shape: 'singleton' | 'list' | 'map' | 'multimap';
  windows: WindowSpec;
  /** What an empty singleton reads as. */
  fallback?: { value: unknown };
}

export interface ParDoOperation {
  kind: 'parDo';
  views: ViewSpec[];
  tags: string[];
  /** Where its function comes from. The step has none until a run has imported it. */
  module?: ModuleReference;
}

/** What an unbounded source can report. */
export type StreamEvent =
  | {
      kind: 'elements';
      elements: readonly { value: unknown; timestamp: number }[];
      watermark?: number;
    }
  | { kind: 'clock'; advance: number };

/** A write's other way in, for lines that the kernels have made. */
export interface LineTaker {
  format: WriteFormat;
  /** Whether the file has these columns. The first to come decide them. */
  accepts(names: readonly string[] | undefined): boolean;
  /** It copies both before it returns. */
  take(bytes: Uint8Array, lengths: Int32Array): Pending;
}

export type Operation =
  /** `array` may be a typed array. */
  | { kind: 'create'; open: () => Iterable<unknown> | AsyncIterable<unknown>; array?: unknown[] }
  | { kind: 'read'; sources: (string | ByteStream)[]; format: ReadFormat }
  | ({ kind: 'table' } & TableRead)
  | { kind: 'source'; source: CustomSource<unknown> }
  /** A scripted stream moves processing time itself. With `lag`, the watermark follows the wall clock. */
  | { kind: 'stream'; open: () => AsyncIterator<StreamEvent>; scripted: boolean; lag?: number }
  /** `keyBy` pairs an element with its function's result, and `stamp` makes that its timestamp. */
  | { kind: 'map' | 'filter' | 'flatMap' | 'flatten' | 'keyBy' | 'stamp' }
  | ParDoOperation
  /** One further output of the ParDo that is its input, or the bad rows of a read. */
  | { kind: 'tagged'; tag: string }
  | { kind: 'window'; windowing: Windowing }
  | { kind: 'take'; count: number }
  | RankOperation
  | CombineOperation
  | GroupOperation
  | HoldOperation
  | { kind: 'view'; view: ViewSpec }
  | { kind: 'write'; destination: Destination; format: WriteFormat; stream?: ByteSink | undefined }
  | ({ kind: 'parquet' } & ParquetWrite)
  | { kind: 'sink'; sink: CustomSink<unknown> }
  /** Hands elements to the engine's own code. It is no part of a plan. */
  | {
      kind: 'deliver';
      accept: Push;
      isClosed?: () => boolean;
      lines?: LineTaker | undefined;
      blocks?: BlockTaker | undefined;
      /** Set if it fills a join's table. */
      joinKeys?: JoinKeys;
      /** Hears the order of the columns that were read, if objects cannot keep it. */
      onColumnOrder?: (order: readonly string[]) => void;
    };

/** It takes pairs from a left and a right input, and emits `{ key, value: [left, right] }`. */
export interface JoinOperation {
  kind: 'join';
  type: 'inner' | 'left' | 'right' | 'full';
  nullKeys: NonNullable<GroupOperation['nullKeys']>;
  mayProbe?: MayProbe;
  /** Set if it is the planner's own, and so gives no warnings. */
  isSilent?: true;
}

/** It takes pairs, and emits each key with a record of its values. There is a name for each input. */
export interface CoGroupOperation {
  kind: 'coGroup';
  names: readonly string[];
}

/** It takes pairs, and emits a window's values in the order of their keys. */
export interface SortOperation {
  kind: 'sort';
  order: Order;
}

/** What transforms build. The planner lowers all but an `Operation`, so no runner meets the others. */
export type LogicalOperation =
  Operation | JoinOperation | CoGroupOperation | SortOperation | { kind: 'distinct' };

/** Steps are numbered so that inputs come first, and a graph is an array in that order. */
export interface Step<Op = Operation> {
  id: number;
  name: string;
  /** An id appears twice if its elements arrive twice. */
  inputs: number[];
  /** The steps whose elements it needs all of: the views that it reads, or a join's table. */
  sides: number[];
  operation: Op;
  functions: UserFunction[];
  /** That of its input. */
  windowing: Windowing;
  /** Whether it depends on a stream. */
  unbounded: boolean;
  /** Why it must run on the main thread, whatever its functions look like. */
  pinned?: string;
  /** For what it emits. */
  coder?: Coder<unknown>;
}

export type Graph<Op = Operation> = readonly Step<Op>[];

export type LogicalStep = Step<LogicalOperation>;
export type LogicalGraph = Graph<LogicalOperation>;

const LOGICAL_KINDS: readonly string[] = ['join', 'coGroup', 'sort', 'distinct'];

export function isLowered(step: LogicalStep): step is Step {
  return !LOGICAL_KINDS.includes(step.operation.kind);
}

/** Whether it brings together the elements of a window. */
export function isGrouping({ kind }: LogicalOperation): boolean {
  return kind === 'combine' || kind === 'group' || LOGICAL_KINDS.includes(kind);
}

export function outputWindowing({ operation, windowing }: LogicalStep): Windowing {
  if (operation.kind === 'window') return operation.windowing;
  return isGrouping(operation) ? afterGrouping(windowing) : windowing;
}

/** A step in the global window with nothing but these. */
export function plainStep(id: number, name: string, inputs: number[], operation: Operation): Step {
  return {
    id,
    name,
    inputs,
    sides: [],
    operation,
    functions: [],
    windowing: DEFAULT_WINDOWING,
    unbounded: false,
  };
}

/** It emits only when it has seen all of its input. On a stream, a grouping emits by its trigger instead. */
export function isBarrier({ operation, unbounded }: LogicalStep): boolean {
  return operation.kind === 'hold' || (isGrouping(operation) && !unbounded && !isLookup(operation));
}

export function isLookup(operation: LogicalOperation): boolean {
  return operation.kind === 'group' && operation.probing !== undefined;
}

/** Whether it can take rows as columns, straight from the kernels. */
export function takesBlocks({ operation }: Step): boolean {
  return (
    operation.kind === 'parquet' || (operation.kind === 'deliver' && operation.blocks !== undefined)
  );
}

/** A step whose elements start a stage. */
export function isRoot(step: LogicalStep): boolean {
  return step.inputs.length === 0 || isBarrier(step);
}

/** For each step, the steps that it feeds, in the order in which they get each element. */
export function consumersOf<Op>(graph: Graph<Op>): Step<Op>[][] {
  const consumers = graph.map((): Step<Op>[] => []);
  for (const step of graph) for (const input of step.inputs) consumers[input]!.push(step);
  return consumers;
}

/** The steps that a root's elements reach, up to and including barriers, in graph order. */
export function reachedFrom<S extends LogicalStep>(root: S, consumers: readonly S[][]): S[] {
  const reached = new Set(consumers[root.id]);
  for (const step of reached)
    if (!isBarrier(step)) for (const next of consumers[step.id]!) reached.add(next);
  return [...reached].sort((a, b) => a.id - b.id);
}

/** Whether a part of it is a CombineFn or a binary function. */
export function hasUsersReducer(operation: LogicalOperation): boolean {
  return (
    operation.kind === 'combine' &&
    operation.parts.some(({ kind }) => kind === 'reduce' || kind === 'custom')
  );
}

/** The ids of the given steps and of all that they need. */
export function neededBy(ids: readonly number[], graph: LogicalGraph): Set<number> {
  const needed = new Set(ids);
  for (const id of needed)
    for (const input of [...graph[id]!.inputs, ...graph[id]!.sides]) needed.add(input);
  return needed;
}

/** Gives steps, which are in order and have distinct ids, the ids of their places. */
export function renumber<Op>(steps: readonly Step<Op>[]): Graph<Op> {
  const newIds = new Map(steps.map((step, index) => [step.id, index]));
  const convert = (ids: number[]): number[] => ids.map((id) => newIds.get(id)!);
  return steps.map((step, id) => ({
    ...step,
    id,
    inputs: convert(step.inputs),
    sides: convert(step.sides),
  }));
}
