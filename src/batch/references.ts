// What a batch cannot hold, and so names: classes, coders, symbols, and objects that functions capture.

import { types } from 'node:util';
import { isPrivateKey } from '../closure/objects.js';
import type { Coders } from '../spill/codec/coders.js';

/** How values leave one thread or process, and arrive in it. */
export interface Codec {
  coders: Coders;
  /** Whether the reader has its own of this object, which an element then refers to so that `===` holds. */
  isKnown: ((object: object) => boolean) | undefined;
  /** A known object's number, which holds for the whole run. It throws if the object cannot travel. */
  idOf(object: unknown): number;
  objectOf(id: number): unknown;
  /** Whether values may have what a copied function cannot make: getters, symbols, hidden properties. */
  isWary: boolean;
  /** Whether a getter's value and an error's stack may stand for the originals. */
  isLenient: boolean;
  /** Throws for a value that cannot be copied. Without it, such a value is referred to. */
  refuse: ((what: string) => never) | undefined;
}

export type Reference = null | number | [kind: 'prototype' | 'symbol' | 'well-known', name: string];

function classOf(prototype: object): { name: string } | undefined {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === prototype ? type : undefined;
}

/** For a message about a prototype, a coder or a symbol. */
export function describeOwner(owner: unknown): string {
  if (typeof owner === 'symbol') return 'a property that a symbol names';
  const name = classOf(owner as object)?.name;
  return name ? `an instance of ${name}` : 'an object with methods';
}

export function toReference(value: unknown, codec: Codec): Reference {
  if (value === null) return null;
  if (typeof value === 'symbol') {
    const [key, name] = [Symbol.keyFor(value), value.description?.replace('Symbol.', '') ?? ''];
    // A copy of a class keeps private fields in a way that the original cannot read.
    if (isPrivateKey(value) && !codec.isLenient) codec.refuse?.('an instance with private fields');
    if (key !== undefined) return ['symbol', key];
    return Reflect.get(Symbol, name) === value ? ['well-known', name] : codec.idOf(value);
  }
  const type = types.isProxy(value) ? undefined : classOf(value as object);
  const isBuiltIn =
    type &&
    Reflect.get(globalThis, type.name) === type &&
    (type === Buffer || String(type as unknown as () => void).includes('[native code]'));
  if (!isBuiltIn) return codec.idOf(value);
  if (!codec.isLenient && type.name.endsWith('Error')) codec.refuse?.(describeOwner(value));
  return ['prototype', type.name];
}

export function fromReference(reference: Reference, codec: Codec): unknown {
  if (reference === null) return null;
  if (typeof reference === 'number') return codec.objectOf(reference);
  const [kind, name] = reference;
  if (kind === 'prototype')
    return (Reflect.get(globalThis, name) as { prototype: object }).prototype;
  return kind === 'symbol' ? Symbol.for(name) : Reflect.get(Symbol, name);
}
