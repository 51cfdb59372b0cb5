// The array methods that take no callback: those that join, copy or change an array.

import { fixedItems, toSequence } from './lists.js';
import { concat, textOf } from './strings.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  constantValue,
  isNothing,
  mayOutliveTurn,
  string,
  type Definite,
  type Value,
} from './values.js';
import { change } from './versions.js';

function join(run: Run, list: Definite, given: Value = UNDEFINED): Value | undefined {
  const { ir, frame } = run;
  const orElse = (value: Value, isAbsent: (part: Value) => boolean, text: string): Value =>
    frame.each(value, (part) => (isAbsent(part) ? constantValue(ir, text) : part));
  const separator = textOf(
    frame,
    orElse(given, ({ type }) => type === 'undefined', ','),
  );
  if (list.type !== 'pieces' && list.type !== 'sequence') {
    const parts = fixedItems(run, list)?.flatMap((item) => [
      string(separator),
      orElse(item, isNothing, ''),
    ]);
    return parts && concat(frame, parts.slice(1));
  }
  const { mask, value } = toSequence(run, list);
  const tokens = ir.domains[mask];
  if (tokens === undefined) return constantValue(ir, '');
  const texts = frame.forTokens(mask, () => textOf(frame, orElse(value, isNothing, '')));
  const joined = ir.add({
    code: 'join',
    operands: [tokens, ir.within(tokens, texts), mask, ir.within(undefined, separator)],
  });
  frame.handBack(ir.kernel('isUnsure', joined));
  return string(joined);
}

function changeItems(
  run: Run,
  list: Definite,
  name: string,
  args: readonly Value[],
): Value | undefined {
  if (list.type !== 'array' || args.some(mayOutliveTurn)) return undefined;
  const items = [...list.items];
  const result = (items[name as 'push'] as (...added: Value[]) => unknown)(...args);
  change(run.frame, list, { items });
  if (result === items) return list;
  return typeof result === 'number'
    ? constantValue(run.ir, result)
    : ((result as Value | undefined) ?? UNDEFINED);
}

/** Undefined if there is no translation. */
export function arrayMethod(
  run: Run,
  list: Definite,
  name: string,
  args: readonly Value[],
): Value | undefined {
  if (name === 'join') return join(run, list, args[0]);
  if (['push', 'pop', 'shift', 'unshift', 'reverse'].includes(name))
    return changeItems(run, list, name, args);
  const isArray = (value: Value): boolean =>
    value.type === 'array' || (value.type === 'held' && Array.isArray(value.object));
  if (!isArray(list)) return undefined;
  if (name === 'concat') {
    const parts = [list, ...args].map((part) =>
      isArray(part) ? fixedItems(run, part) : 'ref' in part || isNothing(part) ? [part] : undefined,
    );
    return parts.includes(undefined)
      ? undefined
      : { type: 'array', items: parts.flat() as Value[] };
  }
  const ends = args.map((arg) => (arg.type === 'number' ? run.ir.constantAt(arg.ref) : undefined));
  const items = name === 'slice' && !ends.includes(undefined) ? fixedItems(run, list) : undefined;
  return items && { type: 'array', items: items.slice(...(ends as number[])) };
}
