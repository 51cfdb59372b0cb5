// The WebAssembly part of a stage, as plain data.

import type { SlotKind } from '../exec/grouping/slot-block.js';
import type { Instruction, Ref } from '../expr/ir.js';
import type { Value } from '../expr/values.js';
import type { KeyForm } from '../spill/packed-keys.js';
import type { KernelModule } from '../wasm/load.js';

/** Rows that leave WebAssembly as elements for a JavaScript step. */
export interface Exit {
  step: number;
  mask: Ref;
  value: Value;
  /** `{ timestamp, window }`, if a step has set either. */
  moment?: Value;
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
  /** Booleans come as 0 and 1. */
  keys: Ref;
  /** Absent in the global window. */
  windows?: { starts: Ref; size: number };
  parts: AggregatePart[];
}

export interface Program {
  /** Null where nothing needs the result. */
  instructions: (Instruction | null)[];
  /** For each instruction, the `tokens` that its lanes belong to; undefined for rows. */
  domains: (Ref | undefined)[];
  /** The vectors that are read after all have been computed. */
  outputs: Ref[];
  /** Rows that go whole to the original functions. They are in no other mask. */
  handBack: Ref;
  /** In the order in which a row reaches them. */
  exits: Exit[];
  aggregations: Aggregation[];
  /** The masks of what each step emits. */
  tallies: { step: number; mask: Ref }[];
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
