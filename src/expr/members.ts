// Reads properties, by a name in the source or by a computed key.

import { types } from 'node:util';
import { callValue } from './calls.js';
import { CONTEXT, contextMember } from './context.js';
import { libraryConstant } from './library.js';
import { lengthOf, listItem } from './lists.js';
import { fieldOfFound, lookUp } from './lookups.js';
import { equals } from './operators.js';
import { Refusal } from './refusal.js';
import { ACCUMULATOR, accumulatorSlot, isOfState, stateMember } from './state.js';
import { characterAt } from './strings.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  capturedValue,
  constantValue,
  knownKey,
  number,
  type Definite,
  type Value,
} from './values.js';

const INDEX = /^(?:0|[1-9]\d*)$/;

/** A chain of comparisons serves for a literal of this many properties. */
const MAX_COMPARED = 64;

export function nameValue({ ir }: Run, name: string): Value {
  return libraryConstant(ir, name) ?? { type: 'name', name };
}

function isBuiltInPrototype(holder: object): boolean {
  const type: unknown = Object.getOwnPropertyDescriptor(holder, 'constructor')?.value;
  return (
    typeof type === 'function' &&
    type.prototype === holder &&
    Function.prototype.toString.call(type).endsWith('[native code] }')
  );
}

/** Whether the name leads to what the language provides. */
export function isBuiltInMember({ world }: Run, object: Definite, name: PropertyKey): boolean {
  if (object.type === 'name') return false;
  if (object.type === 'record')
    return !object.fields.has(name as string) && name in Object.prototype;
  if (object.type === 'instance' && (object.fields.has(name as string) || !object.prototype))
    return false;
  const sample =
    object.type === 'held'
      ? object.object
      : object.type === 'found'
        ? object.objects.find(Boolean)
        : object.type === 'instance'
          ? object.prototype
          : undefined;
  if (!sample) return true;
  const member = world.member(sample, name);
  return member !== undefined && isBuiltInPrototype(member.holder);
}

/** `self` is what a getter is called on. */
function heldProperty(
  run: Run,
  object: object,
  name: PropertyKey,
  self: Value = { type: 'held', object },
): Value | undefined {
  const { world, ir } = run;
  world.checkStable(object);
  const member = world.member(object, name);
  if (!member) return UNDEFINED;
  const isCount =
    name === 'size'
      ? types.isMap(object) || types.isSet(object)
      : name === 'length' && (Array.isArray(object) || types.isTypedArray(object));
  if (isCount) return constantValue(ir, Reflect.get(object, name) as number);
  if (isBuiltInPrototype(member.holder)) return undefined;
  const { value, get } = member.descriptor as { value?: unknown; get?: object };
  if (!get) return capturedValue(ir, value, object, name);
  return callValue(run, { type: 'held', object: get }, self, []);
}

function instanceProperty(
  run: Run,
  instance: Extract<Value, { type: 'instance' }>,
  name: PropertyKey,
): Value | undefined {
  const { fields, prototype } = instance;
  if (typeof name !== 'string') return undefined;
  return fields.get(name) ?? (prototype ? heldProperty(run, prototype, name, instance) : UNDEFINED);
}

function definiteProperty(run: Run, object: Definite, name: PropertyKey): Value | undefined {
  const { ir, frame } = run;
  const index =
    typeof name === 'string' && INDEX.test(name) ? ir.constant(Number(name)) : undefined;
  switch (object.type) {
    case 'null':
    case 'undefined':
      return frame.throw();
    case 'name':
      if (object.name === ACCUMULATOR) return frame.locals.get(accumulatorSlot(run, object, name)!);
      if (isOfState(object.name)) return stateMember(object.name, name);
      if (object.name !== CONTEXT)
        return object.name.includes('.')
          ? undefined
          : nameValue(run, `${object.name}.${String(name)}`);
      return contextMember(run, name);
    case 'instance':
      return instanceProperty(run, object, name);
    case 'record':
      return (
        object.fields.get(name as string) ?? (name in Object.prototype ? undefined : UNDEFINED)
      );
    case 'held':
      return heldProperty(run, object.object, name);
    case 'found':
      return fieldOfFound(run, object, name);
    case 'string':
      if (name === 'length') return number(ir.kernel('stringLength', object.ref));
      return index === undefined ? undefined : characterAt(frame, object.ref, index);
    default:
      if (object.type === 'array' && object.properties?.has(name as string))
        return object.properties.get(name as string);
      if (name === 'length') return lengthOf(run, object);
      return index === undefined ? undefined : listItem(run, object, index);
  }
}

/** As in JavaScript, reading from null or undefined throws. */
export function property(run: Run, object: Value, name: PropertyKey): Value {
  return run.frame.each(object, (definite) => {
    const value = definiteProperty(run, definite, name);
    if (value) return value;
    throw new Refusal(
      `it reads ${JSON.stringify(String(name))} from a value of type ${definite.type === 'held' ? 'object' : definite.type}`,
    );
  });
}

function recordEntry(
  run: Run,
  fields: ReadonlyMap<string, Value>,
  key: Definite,
): Value | undefined {
  const { ir, frame } = run;
  if (fields.size > MAX_COMPARED || (key.type !== 'string' && key.type !== 'number'))
    return undefined;
  const tryFrom = ([name, ...rest]: string[]): Value => {
    if (name === undefined) return UNDEFINED;
    const spelled = key.type === 'string' ? name : Number(name);
    if (String(spelled) !== name) return tryFrom(rest);
    const test = Number.isNaN(spelled)
      ? ir.not(equals(ir, key, key))
      : equals(ir, key, constantValue(ir, spelled));
    return frame.branch(
      test,
      () => fields.get(name) ?? frame.handBack(),
      () => tryFrom(rest),
    );
  };
  return tryFrom([...new Set([...fields.keys(), ...Object.getOwnPropertyNames(Object.prototype)])]);
}

/** `object[key]`. Undefined if there is no translation. */
export function computedProperty(run: Run, object: Definite, key: Definite): Value | undefined {
  const { ir, frame } = run;
  const name = key.type === 'null' || key.type === 'undefined' ? key.type : knownKey(ir, key);
  if (object.type === 'null' || object.type === 'undefined') return frame.throw();
  if (accumulatorSlot(run, object, name)) return property(run, object, name!);
  if (object.type === 'held')
    return name === undefined ? lookUp(run, object.object, key) : property(run, object, name);
  const isNumber = key.type === 'number';
  if ('fields' in object || object.type === 'found' || !isNumber) {
    if (name !== undefined)
      return name === 'null' || name === 'undefined'
        ? nothingAt(run, object, name)
        : property(run, object, name);
    return object.type === 'record' ? recordEntry(run, object.fields, key) : undefined;
  }
  return object.type === 'string'
    ? characterAt(frame, object.ref, key.ref)
    : listItem(run, object, key.ref);
}

/** A nullable key is common, and no string or array has a property of that name. */
function nothingAt(run: Run, object: Definite, name: string): Value {
  return ['string', 'array', 'pieces', 'sequence'].includes(object.type)
    ? UNDEFINED
    : property(run, object, name);
}
