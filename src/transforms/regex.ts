import { check, type Rule } from '../core/check.js';
import type { KV } from '../core/kv.js';
import type { UserFunction } from '../core/graph.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { classSplitter } from '../expr/splitters.js';
import { builtStep } from './keys.js';
import type { Stepwise } from './types.js';

type Pattern = RegExp | string;

/** A group's number or name. */
type Group = number | string;

/** Source text is read as Unicode where it can be, or `\p{L}` would quietly mean the letters p and L. */
function compile(pattern: unknown): RegExp | undefined {
  if (typeof pattern !== 'string') return pattern instanceof RegExp ? pattern : undefined;
  for (const flags of /\\p\{/i.test(pattern) ? ['u'] : ['u', '']) {
    try {
      return new RegExp(pattern, flags);
    } catch {
      // Tried again without the flag, or refused by the caller.
    }
  }
  return undefined;
}

function isClass(pattern: Pattern): boolean {
  const compiled = compile(pattern);
  return (
    compiled !== undefined &&
    !(orRefusal(() => classSplitter(compiled, 'split')) instanceof Refusal)
  );
}

const PATTERN: Rule = ['a regular expression', (value) => compile(value) !== undefined];

function checkGroups(name: string, pattern: RegExp, groups: readonly unknown[]): void {
  // With an empty alternative it always matches, and the match lists its groups.
  const match = new RegExp(`${pattern.source}|`, pattern.flags).exec('')!;
  const exists = (group: unknown): boolean =>
    String(group) in (typeof group === 'number' ? match : (match.groups ?? {}));
  for (const group of groups)
    check(`The group given to Regex.${name}`, group, ['one that the pattern has', exists]);
}

/** In `body`, `re` is the pattern. No use of it leaves a lastIndex behind. */
function step<Out>(
  name: string,
  pattern: Pattern,
  mode: 'whole' | 'first' | 'every',
  body: string,
  constants: UserFunction['constants'] = {},
): Stepwise<string, Out> {
  check(`The pattern given to Regex.${name}`, pattern, PATTERN);
  const given = compile(pattern)!;
  const groups = Object.entries(constants).filter(([role]) =>
    ['group', 'key', 'value'].includes(role),
  );
  checkGroups(
    name,
    given,
    groups.map(([, group]) => group),
  );
  // Under the m flag, ^ and $ would mean the ends of a line.
  const [start, end] = given.multiline ? ['(?<![^])', '(?![^])'] : ['^', '$'];
  const source = mode === 'whole' ? `${start}(?:${given.source})${end}` : given.source;
  const flags = given.flags.replace(/[gy]/g, '') + (mode === 'every' ? 'g' : '');
  const expression = `(text) => {
    if (typeof text !== 'string') throw new TypeError('it takes strings');
    const pick = (match, group) => (typeof group === 'string' ? match.groups?.[group] : match[group]) ?? '';
    ${body}
  }`;
  return builtStep(`Regex.${name}`, 'flatMap', expression, {
    ...constants,
    re: new RegExp(source, flags),
  });
}

const GROUP = 'const match = re.exec(text); return match && [pick(match, group)];';
const PAIR =
  'const match = re.exec(text); return match && [{ key: pick(match, key), value: pick(match, value) }];';
/** `String.split` would put the pattern's groups among the pieces. */
const SPLIT = `
  const pieces = [];
  let from = 0;
  for (const match of text.matchAll(re)) {
    if (match[0] === '' && (match.index === from || match.index === text.length)) continue;
    pieces.push(text.slice(from, match.index));
    from = match.index + match[0].length;
  }
  return [...pieces, text.slice(from)].filter((piece) => outputEmpty || piece !== '');`;
/** The same for a class of characters, in the form that has a kernel. */
const SPLIT_BY_CLASS = "return text.split(re).filter((piece) => outputEmpty || piece !== '');";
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
    step('split', pattern, 'every', isClass(pattern) ? SPLIT_BY_CLASS : SPLIT, { outputEmpty }),
};
