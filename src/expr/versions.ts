// Objects that a function changes. A value is never changed: a write makes a new version of the object, which
// the frame keeps like a local, and every value is brought up to date when it is used.

import type { Frame } from './frame.js';
import type { Ir, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import { UNWRITTEN, choose, isChangeable, partsOf, type Changeable, type Value } from './values.js';

/** In one value. Writes under conditions can multiply them. */
const MOST_CHOICES = 3000;

/** Only a function's own versions have an `origin`. */
function identityOf(object: Changeable): Changeable {
  return object.origin ?? object;
}

/** Other code can see these objects, and would miss a change. */
export function seal({ sealed }: Frame, value: Value): void {
  for (const part of partsOf(value)) if (isChangeable(part)) sealed.add(identityOf(part));
}

export function change<T extends Changeable>(frame: Frame, object: T, changes: Partial<T>): void {
  const origin = identityOf(object);
  if (frame.isDead) return;
  if (frame.sealed.has(origin))
    throw new Refusal('it changes an object that another step can see; change a copy');
  if (frame.looped.includes(origin))
    throw new Refusal('it changes an array while it goes through it');
  if (frame.isInTokens) throw new Refusal('it changes an object for each piece of a text');
  if (!frame.versions.has(origin)) frame.versions.set(origin, { isVersion: true });
  frame.locals.set(frame.versions.get(origin)!, { ...object, ...changes, origin });
  frame.changes++;
}

/** For a value that leaves the function. To the next one, its objects are new. */
export function withoutVersions(frame: Frame, value: Value): Value {
  const whole = upToDate(frame, value);
  if (frame.versions.size === 0) return whole;
  const copies = new Map<Value, Value>();
  const copy = (part: Value): Value => {
    if (!copies.has(part)) copies.set(part, copyOf(part));
    return copies.get(part)!;
  };
  const copyOf = (part: Value): Value => {
    if (part.type === 'either') return { ...part, yes: copy(part.yes), no: copy(part.no) };
    if (!isChangeable(part)) return part;
    if ('items' in part) return { ...part, origin: undefined, items: part.items.map(copy) };
    if (part.type === 'date') return { ...part, origin: undefined };
    const fields = new Map([...part.fields].map(([name, field]) => [name, copy(field)]));
    return { ...part, origin: undefined, fields };
  };
  return copy(whole);
}

/** Two versions of one object, as one if they have the same form. */
function merged(ir: Ir, test: Ref, yes: Value, no: Value): Value {
  if (yes !== no && isChangeable(yes) && isChangeable(no)) {
    const origin = identityOf(yes);
    if (yes.type === 'date' && no.type === 'date')
      return { ...yes, origin, time: ir.choose(test, yes.time, no.time) };
    if ('items' in yes && 'items' in no && yes.items.length === no.items.length) {
      const items = yes.items.map((item, i) => choose(ir, test, item, no.items[i]!));
      return { ...yes, origin, items };
    }
    const names = [yes, no].map(
      (side) => 'fields' in side && JSON.stringify([...side.fields.keys()]),
    );
    if ('fields' in yes && 'fields' in no && names[0] === names[1]) {
      const fields = [...yes.fields].map(
        ([name, field]) => [name, choose(ir, test, field, no.fields.get(name)!)] as const,
      );
      return { ...yes, origin, fields: new Map(fields) };
    }
  }
  return choose(ir, test, yes, no);
}

/** Merging a choice twice would give parts that only look different, and their number would double at each write. */
const resolved = new WeakMap<Value, Value>();

function latestOf({ ir, locals, versions }: Frame, object: Changeable): Value {
  const resolve = (version: Value): Value => {
    if (version.type !== 'either') return version === UNWRITTEN ? identityOf(object) : version;
    if (!resolved.has(version))
      resolved.set(version, merged(ir, version.test, resolve(version.yes), resolve(version.no)));
    return resolved.get(version)!;
  };
  return resolve(locals.get(versions.get(identityOf(object))!) ?? UNWRITTEN);
}

/** The value, with every object in it as it is now. */
export function upToDate(frame: Frame, whole: Value): Value {
  if (frame.versions.size === 0) return whole;
  // Two uses of one object must stay one object.
  const done = new Map<object, Value | undefined>();
  const [choices, versions] = [new Map<Value, Value>(), new Map<Value, Value>()];
  const within = (value: Value, next: (part: Value) => Value): Value => {
    if (value.type === 'either') {
      const known = next === update ? choices : versions;
      if (known.has(value)) return known.get(value)!;
      if (known.size > MOST_CHOICES) throw new Refusal('it is too large for the kernels');
      const [yes, no] = [next(value.yes), next(value.no)];
      const isSame = yes === value.yes && no === value.no;
      return known
        .set(value, yes === no ? yes : isSame ? value : { ...value, yes, no })
        .get(value)!;
    }
    if (!('items' in value || 'fields' in value)) return value;
    const before = 'items' in value ? value.items : [...value.fields.values()];
    const items = before.map(update);
    if (items.every((item, i) => item === before[i])) return value;
    const origin = identityOf(value);
    if ('items' in value) return { ...value, origin, items };
    const fields = new Map([...value.fields.keys()].map((name, i) => [name, items[i]!]));
    return { ...value, origin, fields };
  };
  const ofVersion = (version: Value): Value => within(version, ofVersion);
  const update = (value: Value): Value => {
    if (!isChangeable(value)) return within(value, update);
    const key = identityOf(value);
    if (!done.has(key)) done.set(key, undefined).set(key, ofVersion(latestOf(frame, value)));
    if (!done.get(key)) throw new Refusal('it makes an object that holds itself');
    return done.get(key)!;
  };
  return update(whole);
}

/** Runs a loop over the items that an array has now, which it must not change. */
export function whileUnchanged<T>(frame: Frame, list: Value, loop: () => T): T {
  if (list.type !== 'array') return loop();
  const origin = identityOf(list);
  frame.looped.push(origin);
  try {
    return loop();
  } finally {
    frame.looped.pop();
  }
}
