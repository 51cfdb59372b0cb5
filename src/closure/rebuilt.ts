// Built-in objects whose state is hidden, but which the same arguments make again.

import { isDeepStrictEqual } from 'node:util';
import { namedPropertiesOf } from './exactness.js';
import { valueAt, type Path } from './intrinsics.js';
import { prototypeOf } from './objects.js';

export interface Recipe {
  type: Path;
  args: unknown[];
}

type Formatter = Record<string, (...args: unknown[]) => unknown>;

const TIMES = [
  Date.UTC(2001, 1, 3, 4, 5, 6, 7),
  Date.UTC(1999, 10, 25, 12, 30),
  Date.UTC(2024, 6, 7, 0, 9),
  -1e14,
];
const NUMBERS = [0, -0, 1, 2, 2.5, -1234.5678, 0.000123, 1e15, 21];

/** For each class of Intl, a method and arguments on which a formatter shows its options. */
const TRIALS: Readonly<Record<string, [method: string, calls: unknown[][]]>> = {
  DateTimeFormat: ['formatToParts', TIMES.map((time) => [time])],
  NumberFormat: ['formatToParts', NUMBERS.map((n) => [n])],
  PluralRules: ['select', NUMBERS.map((n) => [n])],
  RelativeTimeFormat: ['format', NUMBERS.map((n) => [n, 'day'])],
  ListFormat: ['format', [[['a', 'b', 'c']]]],
  Collator: [
    'compare',
    [
      ['a', 'A'],
      ['a', 'á'],
      ['2', '10'],
      ['ä', 'z'],
      ['a b', 'ab'],
    ],
  ],
  DisplayNames: ['resolvedOptions', []],
  Segmenter: ['resolvedOptions', []],
};

export function rebuild({ type, args }: Recipe): object {
  if (type[0] === 'Buffer') return Buffer.from((args[0] as Uint8Array).slice().buffer);
  return Reflect.construct(valueAt(type) as new () => object, args);
}

/** The options that a formatter reports do not always make its like, so the two are compared. */
function formatterRecipe(formatter: Formatter, name: string): Recipe | undefined {
  const [method, calls] = TRIALS[name]!;
  const outcomeOf = (one: Formatter): unknown[] => [
    one.resolvedOptions!(),
    ...calls.map((args) => one[method]!(...args)),
  ];
  try {
    const options = formatter.resolvedOptions!() as { locale: string };
    const recipe: Recipe = { type: ['Intl', name], args: [options.locale, options] };
    return isDeepStrictEqual(outcomeOf(rebuild(recipe) as Formatter), outcomeOf(formatter))
      ? recipe
      : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if it is of no such class, or its copy would differ. */
export function recipeFor(object: object): Recipe | undefined {
  const prototype = prototypeOf(object);
  if (prototype === Buffer.prototype)
    return namedPropertiesOf(object as Buffer)
      ? undefined
      : { type: ['Buffer'], args: [new Uint8Array(object as Buffer)] };
  if (Object.getOwnPropertyNames(object).length > 0) return undefined;
  if (prototype === URL.prototype) return { type: ['URL'], args: [(object as URL).href] };
  if (prototype === TextEncoder.prototype) return { type: ['TextEncoder'], args: [] };
  const name = Object.keys(TRIALS).find(
    (known) => valueAt(['Intl', known, 'prototype']) === prototype,
  );
  return name === undefined ? undefined : formatterRecipe(object as Formatter, name);
}
