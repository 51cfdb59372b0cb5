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

/** As `<` does, with null and NaN last in either direction. */
export function naturalOrder(direction: 1 | -1): (a: unknown, b: unknown) => number {
  return (a, b) => {
    if (isMissing(a) || isMissing(b)) return Number(isMissing(a)) - Number(isMissing(b));
    if (isOpaque(a) || (typeof a === 'string') !== (typeof b === 'string'))
      throw haveNoOrder(`${describe(a)} and ${describe(b)}`);
    return (a as number) < (b as number)
      ? -direction
      : (b as number) < (a as number)
        ? direction
        : 0;
  };
}

export const ascending = naturalOrder(1);
export const descending = naturalOrder(-1);
