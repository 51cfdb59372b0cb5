// Cuts rows, and blocks of them, into chunks. Where a chunk ends does not depend on which way its rows came.

import { inColumnOrder } from '../../core/column-order.js';
import { InvalidElement } from '../../core/errors.js';
import type { Column } from '../../core/formats.js';
import { MIB } from '../../core/memory.js';
import { recordMaker } from '../../core/records.js';
import type { Block, Vector } from '../../core/tables.js';
import { describe, grouped } from '../../core/text.js';
import { ColumnBuilder, ROW_BYTES, kindOf, type Chunk, type Shape } from './column-builder.js';

const CHUNK = { rows: 65_536, bytes: 16 * MIB };

function valuesOf({ type, valid, lanes, bytes }: Vector): unknown[] {
  const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  let start = 0;
  return Array.from(lanes, (lane, row) => {
    if (!valid[row]) return null;
    if (type === 'number' || type === 'boolean') return type === 'number' ? lane : lane === 1;
    const value = text.toString('utf8', start, (start += lane));
    return type === 'bigint' ? BigInt(value) : value;
  });
}

function split({ rows, names, vectors }: Block, at: number): [Block, Block] {
  const cuts = vectors.map(({ bytes, lanes }) =>
    bytes.length === 0 ? 0 : lanes.subarray(0, at).reduce((sum, length) => sum + length, 0),
  );
  const part = (start: number, end: number): Block => ({
    rows: end - start,
    names,
    vectors: vectors.map(({ type, valid, lanes, bytes }, i) => ({
      type,
      valid: valid.subarray(start, end),
      lanes: lanes.subarray(start, end),
      bytes: start === 0 ? bytes.subarray(0, cuts[i]) : bytes.subarray(cuts[i]),
    })),
  });
  return [part(0, at), part(at, rows)];
}

export class TableBuilder {
  /** So far, in all chunks. */
  rows = 0;
  readonly #root = new ColumnBuilder([]);
  readonly #emit: (chunk: Chunk) => void;

  constructor(declared: readonly Column[] | undefined, emit: (chunk: Chunk) => void) {
    this.#emit = emit;
    this.#root.kind = 'struct';
    this.#root.isDeclared = declared !== undefined;
    for (const column of declared ?? []) this.#root.child(column.name, column);
  }

  add(element: unknown): undefined {
    const root = this.#root;
    if (kindOf(element) !== 'struct' && !(root.isDeclared && isInstance(element))) {
      throw new InvalidElement(
        `it takes rows, but got ${describe(element)}. Map each element to an object, as in (value) => ({ value }).`,
      );
    }
    try {
      root.addRow(element as object);
    } catch (error) {
      if (error instanceof InvalidElement)
        error.message = `in row ${grouped(this.rows + 1)}, ${error.message}`;
      throw error;
    }
    this.rows++;
    if (root.rows === CHUNK.rows || root.size >= CHUNK.bytes) this.#emit(root.take());
  }

  addBlock(block: Block): undefined {
    const root = this.#root;
    const room = CHUNK.rows - root.rows;
    if (block.rows > room) {
      for (const part of split(block, room)) this.addBlock(part);
      return;
    }
    const { rows, names, vectors } = block;
    if (!root.isDeclared) for (const name of names) root.child(name);
    const pairs = [...root.children].map(([name, column]) => ({
      column,
      vector: vectors[names.indexOf(name)],
    }));
    const size = pairs.reduce(
      (sum, { vector }) => sum + rows * ROW_BYTES + (vector?.bytes.length ?? 0),
      root.size + rows * ROW_BYTES,
    );
    // Row by row, an error is the first in order, and a chunk can end at any row.
    if (size >= CHUNK.bytes || !pairs.every(({ column, vector }) => vector && column.takes(vector)))
      return this.#addRows(block);
    for (const { column, vector } of pairs) column.addVector(vector!);
    root.countRows(rows);
    this.rows += rows;
    if (root.rows === CHUNK.rows) this.#emit(root.take());
  }

  /** Emits the last chunk. Only now are the types known. */
  finish(columnOrder: readonly string[] | undefined): Shape {
    const root = this.#root;
    if (this.rows > 0 && root.children.size === 0)
      throw new InvalidElement('its rows have no properties, and a table needs a column.');
    if (root.rows > 0) this.#emit(root.take());
    const { kind, nullable, children } = root;
    const names = inColumnOrder([...children.keys()], columnOrder);
    return { kind, nullable, children: new Map(names.map((name) => [name, children.get(name)!])) };
  }

  #addRows({ rows, names, vectors }: Block): undefined {
    const [make, columns] = [recordMaker(names), vectors.map(valuesOf)];
    for (let row = 0; row < rows; row++) this.add(make(columns.map((values) => values[row])));
  }
}

/** Declared columns may be getters of a class. */
function isInstance(element: unknown): boolean {
  return Object.prototype.toString.call(element) === '[object Object]';
}
