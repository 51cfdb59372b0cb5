// The properties of objects whose names are known: listing, testing, copying and setting them.

import { inPropertyOrder } from '../core/records.js';
import { fixedItems } from './lists.js';
import { hasName } from './lookups.js';
import { Refusal } from './refusal.js';
import { textOf } from './strings.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  capturedValue,
  constantValue,
  isNothing,
  knownKey,
  mayOutliveTurn,
  record,
  string,
  type Definite,
  type Value,
} from './values.js';
import { change, upToDate } from './versions.js';

type Entry = [name: string, value: Value];

const MOST_ENTRIES = 256;

function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return typeof object === 'object' && (prototype === Object.prototype || prototype === null);
}

/** As Object.entries gives them. Undefined if they are not known. */
export function ownEntries({ ir, world }: Run, object: Value): Entry[] | undefined {
  if ('fields' in object)
    return inPropertyOrder([...object.fields.keys()]).map((name) => [
      name,
      object.fields.get(name)!,
    ]);
  if (object.type !== 'held' || !isPlain(object.object)) return undefined;
  world.checkStable(object.object);
  const names = Object.keys(object.object);
  if (names.length > MOST_ENTRIES || Object.getOwnPropertySymbols(object.object).length > 0)
    return undefined;
  const fields = names.map((name) => world.member(object.object, name)!.descriptor);
  if (!fields.every((field) => 'value' in field)) return undefined;
  return names.map((name, i) => [name, capturedValue(ir, fields[i]!.value, object.object, name)]);
}

/** A literal that is being made, with more entries. */
export function withEntries({ frame }: Run, literal: Value, entries: readonly Entry[]): Value {
  return frame.each(literal, (before) => ({
    type: 'record',
    fields: new Map([...('fields' in before ? before.fields : []), ...entries]),
  }));
}

/** What a spread or Object.assign takes. The rows that would give a string's characters are handed back. */
function spreadEntries(run: Run, source: Definite): Entry[] | undefined {
  const { ir, frame } = run;
  if (source.type === 'string')
    frame.branch(
      ir.kernel('isEmpty', source.ref),
      () => UNDEFINED,
      () => frame.handBack(),
    );
  return 'ref' in source || isNothing(source) ? [] : ownEntries(run, source);
}

export function withSpread(run: Run, literal: Value, source: Definite): Value | undefined {
  const entries = spreadEntries(run, source);
  return entries && withEntries(run, literal, entries);
}

/** Without a value, it deletes the property. False if there is no translation. */
export function setProperty(run: Run, object: Definite, name: string, value?: Value): boolean {
  if (value && mayOutliveTurn(value)) return false;
  if (object.type === 'array') {
    const index = Number(name);
    const isItem =
      String(index) === name && (index in object.items || index === object.items.length);
    if (isItem && value)
      change(run.frame, object, { items: object.items.toSpliced(index, 1, value) });
    return isItem && value !== undefined;
  }
  if (!('fields' in object) || name === '__proto__') return false;
  const prototype = object.type === 'instance' ? object.prototype : Object.prototype;
  const inherited = prototype && run.world.member(prototype, name);
  if (inherited && !inherited.descriptor.writable) return false;
  const fields = new Map(object.fields);
  if (value) fields.set(name, value);
  else fields.delete(name);
  change(run.frame, object, { fields });
  return true;
}

/** `key in object`, or with `isOwn` Object.hasOwn. Undefined if there is no translation. */
export function hasProperty(
  run: Run,
  object: Value,
  key: Value,
  isOwn: boolean,
): Value | undefined {
  const { ir, frame, world } = run;
  let isKnown = true;
  const result = frame.each(object, (holder) => {
    if (isNothing(holder) || ('ref' in holder && !isOwn)) return frame.throw();
    const held = holder.type === 'held' && isPlain(holder.object) ? holder.object : undefined;
    if (held) world.checkStable(held);
    if (!held && holder.type !== 'record') return ((isKnown = false), UNDEFINED);
    const inherited = isOwn ? null : (Object.getPrototypeOf(held ?? {}) as object | null);
    const names = [
      ...('fields' in holder ? holder.fields.keys() : Object.getOwnPropertyNames(held)),
      ...Object.getOwnPropertyNames(inherited ?? {}),
    ];
    const name = knownKey(ir, key);
    if (name !== undefined) return constantValue(ir, names.includes(name));
    return hasName(ir, names, string(textOf(frame, key)));
  });
  return isKnown ? result : undefined;
}

function fromEntries(run: Run, list: Value): Value {
  const entries = fixedItems(run, list)?.map((pair): Entry | undefined => {
    const [key = UNDEFINED, value = UNDEFINED] = fixedItems(run, pair) ?? [];
    const name = knownKey(run.ir, key);
    return name === undefined ? undefined : [name, value];
  });
  if (!entries || entries.includes(undefined))
    throw new Refusal('it makes an object whose names differ from row to row');
  return withEntries(run, record({}), entries as Entry[]);
}

/** A function of `Object`. Undefined if there is no translation. */
export function objectCall(run: Run, name: string, args: readonly Value[]): Value | undefined {
  const { ir, frame } = run;
  const [first = UNDEFINED, ...rest] = args;
  const refuse = (): never => {
    throw new Refusal(`\`${name}\` has a kernel only for plain objects`);
  };
  const listed = (item: (key: Value, value: Value) => Value): Value =>
    frame.each(first, (object) => {
      if (isNothing(object)) return frame.throw();
      const entries = ownEntries(run, object) ?? refuse();
      return {
        type: 'array',
        items: entries.map(([key, value]) => item(constantValue(ir, key), value)),
      };
    });
  const assign = ([key, value]: Entry): Value =>
    frame.each(upToDate(frame, first), (target) =>
      setProperty(run, target, key, value) ? UNDEFINED : refuse(),
    );
  switch (name) {
    case 'Object.keys':
      return listed((key) => key);
    case 'Object.values':
      return listed((_, value) => value);
    case 'Object.entries':
      return listed((...items) => ({ type: 'array', items }));
    case 'Object.fromEntries':
      return frame.each(first, (list) => fromEntries(run, list));
    case 'Object.hasOwn':
      return hasProperty(run, first, rest[0] ?? UNDEFINED, true);
    case 'Object.assign':
      frame.each(first, (target) => ('fields' in target ? UNDEFINED : refuse()));
      for (const given of rest) {
        frame.each(upToDate(frame, given), (source) => {
          (spreadEntries(run, source) ?? refuse()).forEach(assign);
          return UNDEFINED;
        });
      }
      return upToDate(frame, first);
    default:
      return undefined;
  }
}
