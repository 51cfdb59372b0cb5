// Gathers one column's values, and finds their type. A value that the type cannot hold is an error.

import { types } from 'node:util';
import { InvalidElement } from '../../core/errors.js';
import type { CellType, Column } from '../../core/formats.js';
import type { Vector } from '../../core/tables.js';
import { describe, quote } from '../../core/text.js';
import { MAX_TIMESTAMP } from '../../core/time.js';

export type Kind = CellType | 'null' | 'binary' | 'list' | 'struct';

/** A column's type. The only child of a list is named `ITEM`. */
export interface Shape {
  readonly kind: Kind;
  readonly nullable: boolean;
  readonly children: ReadonlyMap<string, Shape>;
}

/** Values laid out as in a Vector. A null is all zeros, so it suits whatever type is found later. */
export interface Chunk extends Omit<Vector, 'type'> {
  children: Map<string, Chunk>;
}

export const ITEM = 'item';
export const ROW_BYTES = 9;

const MAX_DEPTH = 32;
/** So many characters always fit in 64 bits. */
const SAFE_DIGITS = 18;

export function nullChunk(rows: number): Chunk {
  const [valid, lanes] = [new Uint8Array(rows), new Float64Array(rows)];
  return { valid, lanes, bytes: new Uint8Array(), children: new Map() };
}

/** A child that was found only after the chunk was taken is null in it. */
export function childOf(chunk: Chunk, { kind }: Shape, name: string): Chunk {
  return chunk.children.get(name) ?? nullChunk(kind === 'list' ? 0 : chunk.valid.length);
}

/** A bigint's lane holds its 64 bits. */
export function bigintsOf({ buffer, byteOffset, length }: Float64Array): BigInt64Array {
  return new BigInt64Array(buffer, byteOffset, length);
}

export function toMicroseconds(time: number): bigint {
  const whole = Math.floor(time);
  return BigInt(whole) * 1000n + BigInt(Math.round((time - whole) * 1000));
}

function isTimestamp(time: number): boolean {
  if (!(Math.abs(time) <= MAX_TIMESTAMP)) return false;
  return Number.isInteger(time) || Number(time.toFixed(3)) === time;
}

export function kindOf(value: unknown): Kind | undefined {
  const type = typeof value;
  if (type === 'number' || type === 'string' || type === 'boolean' || type === 'bigint')
    return type;
  if (type !== 'object' || value === null) return undefined;
  if (types.isDate(value)) return 'timestamp';
  if (types.isUint8Array(value)) return 'binary';
  if (types.isMap(value) || types.isSet(value)) return undefined;
  if (Symbol.iterator in (value as object)) return 'list';
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return 'struct';
  // A class with no properties to show keeps its state elsewhere.
  const isOpen = Object.prototype.toString.call(value) === '[object Object]';
  return isOpen && Object.keys(value as object).length > 0 ? 'struct' : undefined;
}

export class ColumnBuilder implements Shape {
  kind: Kind;
  readonly nullable: boolean;
  readonly children = new Map<string, ColumnBuilder>();
  rows = 0;
  /** Whether its type, or for a struct its fields, were given. */
  isDeclared: boolean;
  readonly #path: readonly string[];
  #valid = new Uint8Array(16);
  #lanes = new Float64Array(16);
  #bigints = bigintsOf(this.#lanes);
  #bytes = Buffer.alloc(0);
  #used = 0;

  constructor(path: readonly string[], declared?: Column) {
    this.#path = path;
    this.kind = declared?.type ?? 'null';
    this.nullable = declared?.nullable ?? true;
    this.isDeclared = declared !== undefined;
  }

  /** About the bytes that it holds. */
  get size(): number {
    let size = this.rows * ROW_BYTES + this.#used;
    if (this.children.size > 0) for (const child of this.children.values()) size += child.size;
    return size;
  }

  /** A new field is null in the rows so far. */
  child(name: string, declared?: Column): ColumnBuilder {
    let child = this.children.get(name);
    if (child) return child;
    if (this.#path.length === MAX_DEPTH)
      this.#refuse(`is nested over ${MAX_DEPTH} deep`, 'Look for an object that holds itself.');
    this.children.set(name, (child = new ColumnBuilder([...this.#path, name], declared)));
    if (this.kind === 'struct') for (let row = 0; row < this.rows; row++) child.add(null);
    return child;
  }

  add(value: unknown): void {
    this.#reserve(1);
    const isNull = value === null || value === undefined;
    if (isNull && !this.nullable)
      this.#refuse(`is ${value}`, `Declare it as '${this.kind}?' to allow that.`);
    if (!isNull) this.#put(value);
    else {
      this.#lanes[this.rows] = 0;
      if (this.kind === 'struct') for (const child of this.children.values()) child.add(null);
    }
    this.#valid[this.rows++] = Number(!isNull);
  }

  /** For the struct that is a whole table. */
  addRow(row: object): void {
    this.#addFields(row as Record<string, unknown>);
    this.countRows(1);
  }

  /** For the same, once its fields have had their values. */
  countRows(rows: number): void {
    this.#reserve(rows);
    this.#valid.fill(1, this.rows, (this.rows += rows));
  }

  /** Whether `addVector` does what adding each value would, and none is refused. */
  takes({ type, valid, lanes }: Vector): boolean {
    const { kind } = this;
    if (this.children.size > 0 || (!this.nullable && valid.includes(0))) return false;
    if (type === 'null') return true;
    if (type === 'bigint' && lanes.some((digits) => digits > SAFE_DIGITS)) return false;
    if (type !== 'number' || !this.isDeclared || kind === type)
      return kind === type || kind === 'null';
    if (kind === 'integer') return lanes.every((lane) => Number.isSafeInteger(lane));
    return kind === 'timestamp' && lanes.every(isTimestamp);
  }

  addVector({ type, valid, lanes, bytes }: Vector): void {
    const at = this.rows;
    this.#reserve(valid.length);
    if (this.kind === 'null' && valid.includes(1)) this.kind = type;
    this.#valid.set(valid, at);
    this.#lanes.set(lanes, at);
    this.rows += valid.length;
    if (type === 'string') this.#addBytes(bytes);
    if (type !== 'bigint') return;
    const text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let row = 0, start = 0; row < lanes.length; row++)
      this.#bigints[at + row] = BigInt(text.toString('utf8', start, (start += lanes[row]!)));
  }

  /** Gives up the values, and keeps the type. */
  take(): Chunk {
    const chunk = {
      valid: this.#valid.slice(0, this.rows),
      lanes: this.#lanes.slice(0, this.rows),
      bytes: new Uint8Array(this.#bytes.subarray(0, this.#used)),
      children: new Map([...this.children].map(([name, child]) => [name, child.take()])),
    };
    this.rows = this.#used = 0;
    return chunk;
  }

  #put(value: unknown): void {
    const kind = kindOf(value);
    if (!kind)
      this.#refuse(
        `cannot hold ${describe(value)}`,
        'Map it to a number, a string, an array or a plain object.',
      );
    if (this.kind === 'null') this.kind = kind;
    const isNumber = this.isDeclared && (this.kind === 'integer' || this.kind === 'timestamp');
    if (kind !== this.kind && !(isNumber && kind === 'number')) {
      const has = this.isDeclared
        ? `is declared as '${this.kind}'`
        : `has held ${this.kind} values`;
      this.#refuse(`${has}, but got ${describe(value)}`, 'Map its values to one type.');
    }
    if (kind !== 'bigint') {
      const lane = this.#laneOf(value);
      // NaNs differ in their bits, which must not depend on the runner.
      this.#lanes[this.rows] = Number.isNaN(lane) ? NaN : lane;
    } else if (BigInt.asIntN(64, value as bigint) === value) this.#bigints[this.rows] = value;
    else this.#refuse(`got ${describe(value)}, which passes 64 bits`, 'Map it to a string.');
  }

  #laneOf(value: unknown): number {
    switch (this.kind) {
      case 'integer':
        if (Number.isSafeInteger(value)) return value as number;
        return this.#refuse(
          `is declared as 'integer', but got ${describe(value)}`,
          "Round it, or declare it as 'number'.",
        );
      case 'timestamp':
        if (isTimestamp(Number(value))) return Number(value);
        return this.#refuse(
          `got the time ${Number(value)}`,
          'A timestamp is a valid Date, or milliseconds in its range with at most three decimals.',
        );
      case 'string':
        return this.#addText(value as string);
      case 'binary':
        return this.#addBytes(value as Uint8Array);
      case 'list': {
        const items = this.child(ITEM);
        const before = items.rows;
        for (const item of value as Iterable<unknown>) items.add(item);
        return items.rows - before;
      }
      case 'struct':
        return this.#addFields(value as Record<string, unknown>);
      default:
        return Number(value);
    }
  }

  #addFields(record: Record<string, unknown>): 0 {
    if (!this.isDeclared) for (const name of Object.keys(record)) this.child(name);
    for (const [name, child] of this.children)
      child.add(
        name in Object.prototype && !Object.hasOwn(record, name) ? undefined : record[name],
      );
    return 0;
  }

  #addText(text: string): number {
    if (!text.isWellFormed())
      this.#refuse(
        `got ${quote(text)}, whose half of a surrogate pair UTF-8 cannot store`,
        'Mend the text with toWellFormed().',
      );
    const length = this.#reserveBytes(Buffer.byteLength(text)).write(text, this.#used);
    this.#used += length;
    return length;
  }

  #addBytes(bytes: Uint8Array): number {
    this.#reserveBytes(bytes.length).set(bytes, this.#used);
    this.#used += bytes.length;
    return bytes.length;
  }

  #reserve(more: number): void {
    if (this.rows + more <= this.#valid.length) return;
    const [valid, lanes] = [this.#valid, this.#lanes];
    (this.#valid = new Uint8Array((this.rows + more) * 2)).set(valid);
    (this.#lanes = new Float64Array(this.#valid.length)).set(lanes);
    this.#bigints = bigintsOf(this.#lanes);
  }

  #reserveBytes(more: number): Buffer {
    const old = this.#bytes;
    if (this.#used + more <= old.length) return old;
    this.#bytes = Buffer.allocUnsafeSlow(Math.max(this.#used + more, old.length * 2));
    old.copy(this.#bytes, 0, 0, this.#used);
    return this.#bytes;
  }

  #refuse(problem: string, advice: string): never {
    throw new InvalidElement(`column ${quote(this.#path.join('.'))} ${problem}.\n${advice}`);
  }
}
