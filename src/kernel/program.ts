// The WebAssembly part of a stage, as plain data.

import type { ColumnLayout } from '../core/column-layout.js';
import type { BucketColumn } from '../exchange/bucket.js';
import type { ResultColumn } from '../exchange/results.js';
import type { SlotKind } from '../exec/grouping/slot-block.js';
import type { Instruction, Ref } from '../expr/ir.js';
import type { Output, Value } from '../expr/values.js';
import type { KeyForm } from '../spill/packed-keys.js';
import type { KernelModule } from '../wasm/load.js';
import type { SharedList } from './shared-lists.js';

/** Rows that leave WebAssembly as elements for a JavaScript step. */
export interface Exit {
  step: number;
  mask: Ref;
  value: Value;
  /** `{ timestamp, window }`, if a step has set either. */
  moment?: Value;
  /** Into a join: the input that its rows belong to, if that is known. */
  side?: number | undefined;
  keyed?: KeyedExit | undefined;
  /** Whether it goes to a barrier that will likely make no object of it. */
  staysInVectors?: boolean;
  /** Into a combine that keeps the first values in some order: what that order reads of a value. */
  compared?: Value | undefined;
}

/** For a combine in JavaScript: a vector that tells its keys apart, and what it takes of an element. */
export interface KeyedExit {
  keys: Ref;
  isText: boolean;
  /** Set if those keys are packed: their form, and the tags that each of their primitives may have. */
  packing?: { form: KeyForm; tags: number[] };
  key: Value;
  value: Value;
  accumulation?: Accumulation | undefined;
  /** Set if the combine keeps all its values: an array of each part's input, which goes to the exchange as it is. */
  selected?: Value | undefined;
}

export type ScalarOperation = Extract<Instruction, { code: 'kernel' | 'host' }>;

/** The operations that depend on a state, and the other vectors that they read. */
export interface ScalarSlice {
  operations: [Ref, ScalarOperation][];
  inputs: Ref[];
}

/** How an input is added to an accumulator. Each list has one vector for each of its numbers. */
export interface Accumulation extends ScalarSlice {
  form: KeyForm;
  /** Set for a binary function, whose first input is its first accumulator. */
  startsWithInput: boolean;
  initial: Ref[];
  current: Ref[];
  next: Ref[];
}

/** How a DoFn's state goes from one row of a key to the next. */
export interface Recurrence extends ScalarSlice {
  step: number;
  /** Columns: the number of each row's key, and the mask of the rows whose DoFn must run in JavaScript. */
  groups: Ref;
  inJs: Ref;
  /** For each field, the columns of what a row finds there, and what it leaves. */
  fields: { value: Ref; isEmpty: Ref; next: Ref; isEmptyNext: Ref }[];
  /** The mask of the rows that the DoFn hands back. */
  leaves: Ref;
}

/** Null and undefined each make one group. A global combine's key is undefined. An array or a record is packed. */
export type KeyType = 'number' | 'string' | 'boolean' | 'null' | 'undefined' | 'packed';

/** One slot. */
export interface AggregatePart {
  kind: SlotKind;
  values: Ref;
  /** False where the value is null. */
  present: Ref;
}

/** Rows that are folded into a combine's table for one type of key. */
export interface Aggregation {
  step: number;
  mask: Ref;
  keyType: KeyType;
  keyForm: KeyForm;
  /** As a slot batch has them. */
  keyTags: number[];
  /** Booleans come as 0 and 1. */
  keys: Ref;
  /** Absent in the global window. */
  windows?: { starts: Ref; size: number };
  parts: AggregatePart[];
}

/** What a program wants of a join's small side. */
export interface Lookup {
  step: number;
  key: ColumnLayout;
  /** Undefined where nothing reads one. */
  columns: (BucketColumn | undefined)[];
  /** Whether it makes a token of each match. If not, it hands back the rows that have several. */
  repeats: boolean;
  keepsUnmatched: boolean;
}

export interface Program {
  /** Null where nothing needs the result. */
  instructions: (Instruction | null)[];
  /** In a task: what stands for the items of each long list. */
  sharedLists?: ReadonlyMap<Ref, SharedList> | undefined;
  /** For each instruction, the `tokens` that its lanes belong to; undefined for rows. */
  domains: (Ref | undefined)[];
  /** The vectors that are read after all have been computed. */
  outputs: Ref[];
  /** Rows that go whole to the original functions. They are in no other mask. */
  handBack: Ref;
  /** In the order in which a row reaches them. */
  exits: Exit[];
  aggregations: Aggregation[];
  lookups: Lookup[];
  /** The masks of what each step emits. */
  tallies: { step: number; mask: Ref }[];
  /** The numbers that steps give their metrics. */
  metrics: (NonNullable<Output['metric']> & { mask: Ref; values: Ref })[];
  /** Set if it calls a function that may keep state, and so must see each row once, in order. It can then hand back none. */
  mustCallOnce?: boolean;
  /** After an exchange: the step whose results its rows are, and where its columns come from. */
  input?: { step: number; columns: ResultColumn[] } | undefined;
  recurrence?: Recurrence | undefined;
}

/** What compiled code is told the address or the value of. */
export type Binding =
  | { vector: Ref }
  /** The table of this aggregation. */
  | { table: number }
  /** Where this file has a column, and where its values and nulls go. */
  | { column: number; part: 'field' | 'values' | 'nulls' }
  | { name: 'rowFields' | 'CELL_TABLES' | 'scratch' };

/** How to call a program's compiled form. */
export interface Linkage {
  bindings: Binding[];
  /** The columns that it parses, and the aggregations that it does. */
  columns: number[];
  aggregations: number[];
}

export interface CompiledProgram extends Linkage {
  module: KernelModule;
}
