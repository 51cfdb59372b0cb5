// An array of objects as a table of some of their properties. Rows are checked as they are read, so
// planning costs the same for any length, and the table ends at the first row that it cannot hold.

import { types } from 'node:util';
import type { Cells, TableColumn } from '../../core/tables.js';
import { quote } from '../../core/text.js';
import type { OpenTable } from './table.js';

/** The elements that decide the columns' types, spread evenly over the array. */
const SAMPLED_ROWS = 256;
/** Long texts end a run of rows early. */
const MOST_CHARACTERS = 4 * 1024 * 1024;

/** Stands for a value that only the original object can give. */
const UNREADABLE = Symbol('unreadable');

function isRow(element: unknown): element is object {
  return typeof element === 'object' && element !== null && !types.isProxy(element);
}

/** A property's primitive value, found without running a getter. */
function cellOf(row: object, name: string): unknown {
  const property = Reflect.getOwnPropertyDescriptor(row, name);
  if (!property) {
    const prototype = Reflect.getPrototypeOf(row);
    return prototype === null || prototype === Object.prototype ? undefined : UNREADABLE;
  }
  const value: unknown = property.value;
  if (typeof value === 'number' || typeof value === 'string' || value === null) return value;
  const isReference = ['object', 'function', 'symbol'].includes(typeof value);
  return isReference || property.get ? UNREADABLE : value;
}

/** The type of a vector that can hold the value. UTF-8 has no lone surrogates. */
function typeOf(value: unknown): TableColumn['type'] {
  if (typeof value === 'number') return 'number';
  if (typeof value === 'string') return value.isWellFormed() ? 'string' : undefined;
  return typeof value === 'boolean' ? 'boolean' : undefined;
}

function columnOf(name: string, cells: readonly unknown[]): TableColumn {
  const found = new Set(cells.filter((cell) => cell !== null).map(typeOf));
  const type = found.size === 1 ? [...found][0] : undefined;
  return { name, type, nullable: true, isDeclared: false };
}

export class ObjectTable implements OpenTable {
  readonly files = [];
  readonly array: readonly unknown[];
  readonly columns: TableColumn[];
  /** Objects that the stage may write to, so that they cannot be read ahead of it. */
  changeable: ReadonlySet<object> = new Set();
  /** How many rows have been read. */
  #next = 0;
  /** The element that ended the table early. */
  #misfit: [unknown] | undefined;

  private constructor(array: readonly unknown[], columns: TableColumn[]) {
    this.array = array;
    this.columns = columns;
  }

  /** Or else why a sample of the array makes no table. It runs none of the user's code. */
  static of(array: readonly unknown[], names: readonly string[]): ObjectTable | string {
    const rows = Array.from({ length: SAMPLED_ROWS }, (_, i): unknown => {
      const index = Math.floor((i * array.length) / SAMPLED_ROWS);
      return Reflect.getOwnPropertyDescriptor(array, index)?.value;
    });
    if (!rows.every(isRow)) return 'an element is a proxy, or is no object';
    const columns = names.map((name) => rows.map((row) => cellOf(row, name)));
    const unreadable = names[columns.findIndex((cells) => cells.includes(UNREADABLE))];
    if (unreadable !== undefined)
      return `an element's ${quote(unreadable)} is an object, has a getter or may be inherited`;
    return new ObjectTable(
      array,
      names.map((name, i) => columnOf(name, columns[i]!)),
    );
  }

  get rows(): number {
    return this.array.length;
  }

  /** The index of the element that ended the table early, until `rest` goes on from it. */
  get misfitAt(): number | undefined {
    return this.#misfit && this.#next;
  }

  /** The table can be read once. */
  read(columns: readonly TableColumn[]): (most: number) => Cells | undefined {
    // With one untyped column, none becomes a vector.
    const isTyped = columns.every(({ type }) => type);
    return (most) => (this.#misfit ? undefined : this.#take(columns, isTyped, most));
  }

  /** The original elements that have not been given yet. */
  *rest(): Generator {
    if (this.#misfit) yield (this.#next++, this.#misfit[0]);
    while (this.#next < this.array.length) yield this.array[this.#next++];
  }

  #take(wanted: readonly TableColumn[], isTyped: boolean, most: number): Cells | undefined {
    const { array, changeable } = this;
    const start = this.#next;
    const room = Math.max(0, Math.min(most, array.length - start));
    const names = wanted.map(({ name }) => name);
    const columns = names.map(() => Array<unknown>(room));
    let length = 0;
    for (let characters = 0; length < room && characters < MOST_CHARACTERS; length++) {
      const row = array[start + length];
      let fits = isRow(row) && (changeable.size === 0 || !changeable.has(row));
      for (let i = 0; fits && i < names.length; i++) {
        const cell = cellOf(row as object, names[i]!);
        fits = isTyped ? cell === null || typeOf(cell) === wanted[i]!.type : cell !== UNREADABLE;
        if (typeof cell === 'string') characters += cell.length;
        if (fits) columns[i]![length] = cell;
      }
      if (fits) continue;
      this.#misfit = [row];
      break;
    }
    this.#next += length;
    for (const cells of columns) cells.length = length;
    return length > 0 ? { length, names, columns } : undefined;
  }
}
