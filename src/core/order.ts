// The order of Sort and Top.

import { InvalidElement } from './errors.js';
import { describe } from './text.js';

export function isMissing(key: unknown): boolean {
  return (
    key === null || key === undefined || Number.isNaN(key instanceof Date ? key.getTime() : key)
  );
}

/** `<` is no order on these: it would shuffle the elements without a word. */
export function isOpaque(key: unknown): boolean {
  return typeof key === 'object' && !Array.isArray(key) && key!.valueOf() === key;
}

export function haveNoOrder(which: string): InvalidElement {
  return new InvalidElement(
    `${which} have no order. Compare numbers, strings or Dates of one kind.`,
  );
}

/** What a user's comparison returned. */
export function checkedOrder(order: unknown): number {
  if (typeof order === 'number') return order;
  throw new InvalidElement('the comparison must return a number, as for Array.sort.', 'USER_CODE');
}

export type Direction = 1 | -1;

/** One direction for the whole key, or one for each item of keys that are arrays of that length. */
export type Order = Direction | readonly Direction[];

function compare(a: unknown, b: unknown, direction: Direction): number {
  if (typeof a === 'string' && typeof b === 'string')
    return a === b ? 0 : a < b ? -direction : direction;
  if (typeof a === 'number' && typeof b === 'number') {
    if (a < b) return -direction;
    if (a >= b) return a === b ? 0 : direction;
  }
  if (isMissing(a) || isMissing(b)) return Number(isMissing(a)) - Number(isMissing(b));
  if (Array.isArray(a) && Array.isArray(b)) return compareItems(a, b, direction);
  const isMixed =
    (typeof a === 'string') !== (typeof b === 'string') || Array.isArray(a) || Array.isArray(b);
  if (isMixed || isOpaque(a) || isOpaque(b)) throw haveNoOrder(`${describe(a)} and ${describe(b)}`);
  return (a as number) < (b as number) ? -direction : (b as number) < (a as number) ? direction : 0;
}

function compareItems(a: readonly unknown[], b: readonly unknown[], order: Order): number {
  const isWhole = typeof order === 'number';
  for (let i = 0; i < a.length && i < b.length; i++) {
    const result = compare(a[i], b[i], isWhole ? order : order[i]!);
    if (result !== 0) return result;
  }
  return isWhole ? (a.length - b.length) * order : 0;
}

/** As `<` does, but arrays go item by item, and null and NaN are last in either direction. */
export function naturalOrder(order: Order): (a: unknown, b: unknown) => number {
  if (typeof order === 'number') return (a, b) => compare(a, b, order);
  return (a, b) => compareItems(a as unknown[], b as unknown[], order);
}

export const ascending = naturalOrder(1);
export const descending = naturalOrder(-1);

/** Up to here inserting is quicker than sorting. */
const MOST_INSERTED = 16;

/** The first so many, as `toSorted` would leave them. */
export function firstOf<T>(items: T[], count: number, order: (a: T, b: T) => number): T[] {
  if (count === 0 || count > MOST_INSERTED || items.includes(undefined as T))
    return items.toSorted(order).slice(0, count);
  const first: T[] = [];
  for (let i = 0; i < items.length; i++) {
    const item = items[i]!;
    let at = first.length;
    for (; at > 0 && order(item, first[at - 1]!) < 0; at--)
      if (at < count) first[at] = first[at - 1]!;
    if (at < count) first[at] = item;
  }
  return first;
}
