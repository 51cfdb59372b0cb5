// The first byte of each encoded value, and the values that need no table.

import type { Reader, Writer } from '../bytes.js';

export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const WHOLE = 4;
export const DOUBLE = 5;
export const STRING = 6;
export const BIGINT = 7;
/** An object whose names and prototype are in the table of shapes. */
export const SHAPED = 8;
export const ARRAY = 9;
/** Any other object: its kind, prototype, content and properties in full. */
export const DESCRIBED = 10;
/** An object that came earlier in the same value. */
export const REPEATED = 11;
/** A value that stays in memory. */
export const KEPT = 12;
export const CODED = 13;
export const DATE = 14;
/** A whole number below this, plus this, is its own tag. */
export const SMALL = 128;

/** False if it is an object, a function or a symbol. Equal values give equal bytes. */
export function writePrimitive(out: Writer, value: unknown): boolean {
  if (typeof value === 'number') {
    if (value >>> 0 !== value || Object.is(value, -0)) {
      out.byte(DOUBLE);
      out.double(Number.isNaN(value) ? NaN : value);
    } else if (value < SMALL) out.byte(SMALL + value);
    else {
      out.byte(WHOLE);
      out.count(value);
    }
  } else if (typeof value === 'string') {
    out.byte(STRING);
    out.text(value);
  } else if (value === null || value === undefined) out.byte(value === null ? NULL : UNDEFINED);
  else if (typeof value === 'boolean') out.byte(value ? TRUE : FALSE);
  else if (typeof value === 'bigint') {
    out.byte(BIGINT);
    out.text(String(value));
  } else return false;
  return true;
}

export function isPrimitiveTag(tag: number): boolean {
  return tag < SHAPED || tag >= SMALL;
}

export function readPrimitive(input: Reader, tag: number): unknown {
  if (tag >= SMALL) return tag - SMALL;
  if (tag === DOUBLE) return input.double();
  if (tag === STRING) return input.text();
  if (tag === WHOLE) return input.count();
  if (tag === BIGINT) return BigInt(input.text());
  return tag === UNDEFINED ? undefined : tag === NULL ? null : tag === TRUE;
}
