// Matching and replacing in terms of the IR.

import { types } from 'node:util';
import type { Ref } from './ir.js';
import { Refusal } from './refusal.js';
import { compilePattern, type Pattern } from './regex-program.js';
import { checked, cut, textOf } from './strings.js';
import type { Run } from './translate.js';
import {
  NULL,
  UNDEFINED,
  boolean,
  choose,
  knownText,
  mayHold,
  number,
  string,
  type Definite,
  type Value,
} from './values.js';

function regexIn(value: Value): RegExp | undefined {
  if (value.type !== 'held' || !types.isRegExp(value.object)) return undefined;
  const { object } = value;
  const isPlain =
    Object.getPrototypeOf(object) === RegExp.prototype && Reflect.ownKeys(object).length === 1;
  return isPlain && object.lastIndex === 0 ? object : undefined;
}

/** `new RegExp(...args)`. Undefined unless it is the same on every row. */
export function newRegex(run: Run, args: readonly Value[]): Value | undefined {
  const [source, flags] = args.map((arg) => knownText(run.ir, arg));
  if (source === undefined || (args.length > 1 && flags === undefined)) return undefined;
  try {
    return { type: 'held', object: new RegExp(source, flags) };
  } catch {
    return undefined;
  }
}

/** Runs a kernel of a pattern. Rows that do not get here are emptied, since a match may take long. */
function apply(
  { ir, frame, guard }: Run,
  name: 'match' | 'replace',
  text: Ref,
  pattern: Pattern,
  ...more: Ref[]
): Ref {
  const identity = `pattern ${pattern.groups.length} ${String(pattern.regex)}`;
  const wanted = ir.choose(ir.and(guard, frame.alive), text, ir.constant(''));
  return checked(
    frame,
    name,
    wanted,
    ir.add({ code: 'pattern', pattern }, undefined, identity),
    ...more,
  );
}

function exec(run: Run, text: Ref, regex: RegExp): Value {
  const { ir } = run;
  const pattern = compilePattern(regex, true);
  const match = apply(run, 'match', text, pattern);
  const part = (index: number): Ref => ir.kernel('matchGroup', match, ir.constant(index));
  const groups = pattern.groups.map(({ isInEveryMatch }, i) =>
    choose(
      ir,
      isInEveryMatch ? ir.FALSE : ir.kernel('isMissing', part(i + 1)),
      UNDEFINED,
      string(part(i + 1)),
    ),
  );
  const named = pattern.groups.flatMap(({ name }, i) =>
    name ? [[name, groups[i]!] as const] : [],
  );
  const fields = new Map(named);
  if (fields.size < named.length) throw new Refusal('two groups of its pattern have one name');
  const properties = new Map<string, Value>([
    ['index', number(ir.kernel('stringLength', part(-1)))],
    ['input', string(text)],
    ['groups', fields.size > 0 ? { type: 'instance', prototype: null, fields } : UNDEFINED],
  ]);
  const items = [string(part(0)), ...groups];
  return choose(ir, ir.kernel('isMissing', match), NULL, { type: 'array', items, properties });
}

/** A method of a RegExp. Undefined if there is no translation. */
export function regexMethod(
  run: Run,
  receiver: Definite,
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir, frame } = run;
  const regex = regexIn(receiver);
  if (!regex || (name !== 'test' && name !== 'exec')) return undefined;
  if (regex.global)
    throw new Refusal(
      `\`${name}\` moves the lastIndex of a pattern with the g flag; drop the flag`,
    );
  const text = textOf(frame, args[0] ?? UNDEFINED);
  if (name === 'exec') return exec(run, text, regex);
  return boolean(
    ir.not(ir.kernel('isMissing', apply(run, 'match', text, compilePattern(regex, false)))),
  );
}

function replace(run: Run, text: Ref, isAll: boolean, sought: Value, by: Value): Value | undefined {
  const literal = knownText(run.ir, sought)?.replace(
    /[^\w ]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const regex = literal === undefined ? regexIn(sought) : new RegExp(literal, isAll ? 'g' : '');
  if (!regex || (isAll && !regex.global) || mayHold(by, 'closure', 'held', 'name'))
    return undefined;
  const pattern = compilePattern(regex, /\$\d/.test(knownText(run.ir, by) ?? '$1'));
  return string(apply(run, 'replace', text, pattern, textOf(run.frame, by)));
}

/** A string's method that takes a pattern. Undefined if there is no translation. */
export function matchingMethod(
  run: Run,
  text: Ref,
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir, frame, world } = run;
  const [first = UNDEFINED, second = UNDEFINED] = args;
  const regex = regexIn(first);
  // These methods set its lastIndex to zero, which another step could have moved.
  if (regex?.global) world.checkStable(regex);
  if (name === 'replace' || name === 'replaceAll')
    return replace(run, text, name === 'replaceAll', first, second);
  if (!regex || (name !== 'match' && name !== 'search')) return undefined;
  if (regex.global) return name === 'match' ? cut(frame, text, name, first) : undefined;
  return frame.each(exec(run, text, regex), (match) => {
    if (name === 'match') return match;
    return match.type === 'array' ? match.properties!.get('index')! : number(ir.constant(-1));
  });
}
