import { check, type Rule } from '../core/check.js';
import type { KV } from '../core/kv.js';
import type { UserFunction } from '../core/graph.js';
import { builtStep } from './keys.js';
import type { Stepwise } from './types.js';

type Pattern = RegExp | string;

/** A group's number or name. */
type Group = number | string;

const PATTERN: Rule = [
  'a regular expression',
  (value) => value instanceof RegExp || isValidSource(value),
];

function isValidSource(value: unknown): boolean {
  try {
    return typeof value === 'string' && Boolean(new RegExp(value));
  } catch {
    return false;
  }
}

/** In `body`, `re` is the pattern, which reaches the function as data. So it can go to workers. */
function step<Out>(
  name: string,
  pattern: Pattern,
  mode: 'whole' | 'first' | 'every',
  body: string,
  constants: UserFunction['constants'] = {},
): Stepwise<string, Out> {
  check(`The pattern given to Regex.${name}`, pattern, PATTERN);
  const given = new RegExp(pattern);
  // Unlike ^ and $, these mean the ends of the text under the m flag too.
  const source = mode === 'whole' ? `(?<![^])(?:${given.source})(?![^])` : given.source;
  const flags = given.flags.replace(/[gy]/g, '') + (mode === 'every' ? 'g' : '');
  const expression = `(text) => {
    if (typeof text !== 'string') throw new TypeError('it takes strings');
    const re = new RegExp(source, flags);
    const pick = (match, group) => (typeof group === 'string' ? match.groups?.[group] : match[group]) ?? '';
    ${body}
  }`;
  return builtStep(`Regex.${name}`, 'flatMap', expression, { ...constants, source, flags });
}

const GROUP = 'const match = re.exec(text); return match && [pick(match, group)];';
const PAIR =
  'const match = re.exec(text); return match && [{ key: pick(match, key), value: pick(match, value) }];';
const REPLACE = 'return [text.replace(re, replacement)];';

/** `matches` wants the whole string to match, and `find` any part. Strings with no match are dropped. */
export const Regex = {
  matches: (pattern: Pattern, group: Group = 0): Stepwise<string, string> =>
    step('matches', pattern, 'whole', GROUP, { group }),
  matchesKV: (pattern: Pattern, key: Group, value: Group): Stepwise<string, KV<string, string>> =>
    step('matchesKV', pattern, 'whole', PAIR, { key, value }),
  /** The whole match and each group. */
  allMatches: (pattern: Pattern): Stepwise<string, string[]> =>
    step(
      'allMatches',
      pattern,
      'whole',
      "const match = re.exec(text); return match && [Array.from(match, (group) => group ?? '')];",
    ),
  find: (pattern: Pattern, group: Group = 0): Stepwise<string, string> =>
    step('find', pattern, 'first', GROUP, { group }),
  findKV: (pattern: Pattern, key: Group, value: Group): Stepwise<string, KV<string, string>> =>
    step('findKV', pattern, 'first', PAIR, { key, value }),
  /** One array per string, of every match in it. */
  findAll: (pattern: Pattern, group: Group = 0): Stepwise<string, string[]> =>
    step(
      'findAll',
      pattern,
      'every',
      'return [Array.from(text.matchAll(re), (match) => pick(match, group))];',
      { group },
    ),
  replaceAll: (pattern: Pattern, replacement: string): Stepwise<string, string> =>
    step('replaceAll', pattern, 'every', REPLACE, { replacement }),
  replaceFirst: (pattern: Pattern, replacement: string): Stepwise<string, string> =>
    step('replaceFirst', pattern, 'first', REPLACE, { replacement }),
  /** Each piece as an element. */
  split: (pattern: Pattern, outputEmpty = false): Stepwise<string, string> =>
    step(
      'split',
      pattern,
      'first',
      "return text.split(re).filter((piece) => piece || (outputEmpty && piece === ''));",
      { outputEmpty },
    ),
};
