// How the values that a file stores become JavaScript's, with none changed unless a declared type asks for it.

import type { CellType } from '../../core/formats.js';
import { recordMaker } from '../../core/records.js';

/** It is never given null. */
export type Convert = (raw: unknown) => unknown;

export type Stored =
  | { kind: 'number' | 'bigint' | 'boolean' | 'string' | 'null'; decode?: Convert }
  /** A bigint count of 10^-scale; for a time, of that many milliseconds. */
  | { kind: 'decimal' | 'time'; scale: number; decode?: Convert; isInstant?: boolean }
  | { kind: 'binary' | 'list' | 'struct' | 'map'; decode: Convert };

/** A value that cannot be given as it was asked for. */
export class Misfit extends Error {
  readonly advice: string;

  constructor(reason: string, advice: string) {
    super(reason);
    this.advice = advice;
  }
}

/** Thrown for a type that has no JavaScript value here. The message names it. */
export class Unsupported extends Error {}

/** Below this, neighbouring counts are different numbers at any scale. */
const DISTINCT = 2n ** 52n;
const EXACT_POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const same: Convert = (value) => value;

function decimalText(count: bigint, scale: number): string {
  if (scale <= 0) return String(count * 10n ** BigInt(-scale));
  const digits = String(count < 0n ? -count : count).padStart(scale + 1, '0');
  return `${count < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function significant(text: string): string {
  return text.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '');
}

/** The nearest number. With `advice`, only if that still has all of the digits. */
function toNumber(count: bigint, scale: number, advice?: string): number {
  if (count < DISTINCT && count > -DISTINCT && Math.abs(scale) < EXACT_POWERS.length)
    return scale < 0 ? Number(count) * EXACT_POWERS[-scale]! : Number(count) / EXACT_POWERS[scale]!;
  if (count !== 0n && count % 1000n === 0n) return toNumber(count / 1000n, scale - 3, advice);
  const value = Number(`${count}e${-scale}`);
  if (advice && significant(value.toExponential()) !== significant(String(count)))
    throw new Misfit(`${decimalText(count, scale)} has more digits than a number holds`, advice);
  return value;
}

function toBigInt(count: bigint, scale: number): bigint {
  if (scale <= 0) return count * 10n ** BigInt(-scale);
  const unit = 10n ** BigInt(scale);
  if (count % unit === 0n) return count / unit;
  throw new Misfit(`${decimalText(count, scale)} is not whole`, "Declare the column as 'number'.");
}

function toInteger(value: unknown): number {
  const number = Number(value);
  if (Number.isSafeInteger(number)) return number;
  const mend = typeof value === 'bigint' ? 'bigint' : 'number';
  throw new Misfit(`${String(value)} is not a safe integer`, `Declare the column as '${mend}'.`);
}

type Readings = Partial<Record<CellType, Convert>>;

/** The types that a stored one may be declared as. */
export function readingsOf(stored: Stored): Readings {
  const scale = 'scale' in stored ? stored.scale : 0;
  const nearest: Convert = (count) => toNumber(count as bigint, scale);
  const whole: Convert = (count) => toBigInt(count as bigint, scale);
  switch (stored.kind) {
    case 'number':
      return {
        number: same,
        integer: toInteger,
        bigint: (value) => BigInt(toInteger(value)),
        timestamp: same,
      };
    case 'bigint':
      return {
        bigint: same,
        integer: toInteger,
        number: Number,
        timestamp: toInteger,
        string: String,
      };
    case 'decimal':
      return {
        number: nearest,
        integer: (count) => toInteger(whole(count)),
        bigint: whole,
        string: (count) => decimalText(count as bigint, scale),
      };
    case 'time':
      return { timestamp: nearest, number: nearest, bigint: same };
    case 'boolean':
    case 'string':
      return { [stored.kind]: same };
    case 'null':
      return {
        string: same,
        number: same,
        integer: same,
        bigint: same,
        boolean: same,
        timestamp: same,
      };
    default:
      return {};
  }
}

/** What an undeclared column becomes. */
export function naturalType(stored: Stored, isPlain: boolean): CellType | undefined {
  const { kind } = stored;
  if (isPlain && kind === 'bigint') return 'integer';
  if (isPlain && kind === 'time' && stored.isInstant) return 'timestamp';
  if (kind === 'decimal' || kind === 'time') return 'number';
  return (['number', 'bigint', 'boolean', 'string'] as const).find((type) => type === kind);
}

function natural(stored: Stored): Convert {
  if (!('scale' in stored)) return same;
  const advice =
    stored.kind === 'time'
      ? "Declare the column as 'timestamp' for the nearest number of milliseconds, or as 'bigint' for the count in its own unit."
      : "Declare the column as 'string' for the exact digits, or as 'number' for the nearest number.";
  return (count) => toNumber(count as bigint, stored.scale, advice);
}

/** From a raw value, which may be null. `type` must be among the readings. */
export function converterOf(stored: Stored, type?: CellType): Convert {
  const convert = type ? readingsOf(stored)[type]! : natural(stored);
  const { decode = same } = stored;
  return (raw) => {
    if (raw === undefined) throw new Error('a value is missing');
    return raw === null ? null : convert(decode(raw));
  };
}

/** A copy, so that a row keeps no more of the file alive. */
export const BINARY: Stored = {
  kind: 'binary',
  decode: (raw) => new Uint8Array(raw as Uint8Array),
};

export function listOf(item: Stored, itemsOf: Convert = same): Stored {
  const convert = converterOf(item);
  return { kind: 'list', decode: (raw) => Array.from(itemsOf(raw) as unknown[], convert) };
}

/** `keys` are the raw object's. */
export function structOf(names: string[], keys: string[], fields: Stored[]): Stored {
  if (new Set(names).size < names.length) throw new Unsupported('struct with a repeated name');
  const [make, converters] = [recordMaker(names), fields.map((field) => converterOf(field))];
  return {
    kind: 'struct',
    decode: (raw) =>
      make(converters.map((convert, i) => convert((raw as Record<string, unknown>)[keys[i]!]))),
  };
}

/** `entriesOf` gives things that hold a key at 0 and a value at 1. */
export function mapOf(key: Stored, value: Stored, entriesOf: Convert = same): Stored {
  const [toKey, toValue] = [converterOf(key), converterOf(value)];
  return {
    kind: 'map',
    decode(raw) {
      const entries = entriesOf(raw) as unknown[][];
      const map = new Map(entries.map((entry) => [toKey(entry[0]), toValue(entry[1])]));
      if (map.size === entries.length) return map;
      throw new Misfit('a map has a key twice', 'Leave the column out with the option columns.');
    },
  };
}
