// What a block cannot hold, and so names: classes, coders, symbols, and objects that functions capture.

import { InvalidElement } from '../../core/errors.js';

/** Objects of which every process has its own, under numbers that hold for the whole run. */
export interface KnownObjects {
  /** Whether an element refers to it, so that `===` still holds on the other side. */
  has(object: object): boolean;
  /** It throws if the object cannot travel. */
  idOf(object: object): number;
  objectOf(id: number): unknown;
}

export type Reference = null | number | [kind: 'prototype' | 'symbol' | 'well-known', name: string];

export function cannotTravel(what: string): InvalidElement {
  return new InvalidElement(
    `${what} cannot be sent between the machines of a cluster. Use plain data, or give the collection a coder with pc.withCoder({ encode, decode }).`,
  );
}

function classOf(prototype: object): { name: string } | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === prototype ? type : undefined;
}

/** For a message about a prototype or a coder. */
export function describeOwner(object: object): string {
  const name = classOf(object)?.name;
  return name ? `an instance of ${name}` : 'an object with methods';
}

export function toReference(value: unknown, known: KnownObjects): Reference {
  if (value === null) return null;
  if (typeof value === 'symbol') {
    const [key, name] = [Symbol.keyFor(value), value.description?.replace('Symbol.', '') ?? ''];
    if (key !== undefined) return ['symbol', key];
    if (Reflect.get(Symbol, name) === value) return ['well-known', name];
    throw cannotTravel('a property that a symbol names');
  }
  const type = classOf(value as object);
  const isBuiltIn =
    type &&
    Reflect.get(globalThis, type.name) === type &&
    (type === Buffer || String(type as unknown as () => void).includes('[native code]'));
  return isBuiltIn ? ['prototype', type.name] : known.idOf(value as object);
}

export function fromReference(reference: Reference, known: KnownObjects): unknown {
  if (reference === null) return null;
  if (typeof reference === 'number') return known.objectOf(reference);
  const [kind, name] = reference;
  if (kind === 'prototype')
    return (Reflect.get(globalThis, name) as { prototype: object }).prototype;
  return kind === 'symbol' ? Symbol.for(name) : Reflect.get(Symbol, name);
}
