// Checks on arguments, for callers whom the types do not reach.

import { invalidArgument } from './errors.js';
import { suggest } from './near-matches.js';
import { describe, quote } from './text.js';

export type Rule = readonly [expected: string, test: (value: unknown) => boolean];

export const TEXT: Rule = ['a string', (value) => typeof value === 'string'];
export const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];
export const OBJECT: Rule = [
  'an object',
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
];

/** To ignore the function in `Distinct.create((x) => x.id)` would answer another question. */
export function refuseFunction(taker: string, given: unknown, advice: string): void {
  if (typeof given === 'function') throw invalidArgument(`${taker} takes no function. ${advice}`);
}

export function wholeNumber(least: number, most = Number.MAX_SAFE_INTEGER): Rule {
  return [
    `a whole number from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ''}`,
    (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
  ];
}

export function duration(least: number): Rule {
  return [`a whole number of milliseconds from ${least}`, wholeNumber(least)[1]];
}

export function oneOf(...choices: readonly string[]): Rule {
  return [
    `one of ${choices.map((choice) => `'${choice}'`).join(', ')}`,
    (value) => choices.includes(value as string),
  ];
}

export function check(what: string, value: unknown, [expected, test]: Rule): void {
  if (!test(value))
    throw invalidArgument(`${what} must be ${expected}, but is ${describe(value)}.`);
}

/** Checks the options that are set, and lets others pass. */
export function checkKnownOptions(
  owner: string,
  options: object,
  rules: Readonly<Record<string, Rule>>,
): void {
  check(`The options of ${owner}`, options, OBJECT);
  for (const [name, rule] of Object.entries(rules)) {
    const value: unknown = Reflect.get(options, name);
    if (value !== undefined) check(`The option ${name} of ${owner}`, value, rule);
  }
}

/** Also refuses unknown options: ignoring one could misread a file. */
export function checkOptions(
  owner: string,
  options: object,
  rules: Readonly<Record<string, Rule>>,
): void {
  checkKnownOptions(owner, options, rules);
  const known = Object.keys(rules);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || known.includes(name)) continue;
    throw invalidArgument(
      `${owner} has no option ${quote(name)}. ${suggest(name, known)}It takes ${known.join(', ')}.`,
    );
  }
}
