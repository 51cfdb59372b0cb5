// Values to bytes. What a copy could not stand for stays in memory, and the bytes refer to it.

import { types } from 'node:util';
import { InvalidElement } from '../../core/errors.js';
import { MAX_NESTING } from '../../core/formats.js';
import { isThenable } from '../../core/pending.js';
import { describe, grouped } from '../../core/text.js';
import type { Writer } from '../bytes.js';
import { weigh } from '../weigh.js';
import type { Catalogue } from './catalogue.js';
import type { Coders, Origin } from './coders.js';
import { KINDS, isOpen, propertiesOf } from './kinds.js';
import { ARRAY, CODED, DATE, DESCRIBED, KEPT, REPEATED, SHAPED, writePrimitive } from './tags.js';

/** Marks the engine's own iterables that are small, and are best referred to. */
export const BY_REFERENCE: unique symbol = Symbol('by reference');

/** A part of this size that turns up twice is likely a table that all elements share. */
const LARGE_BYTES = 2048;
/** What a closure or a private field holds cannot be seen. */
const HIDDEN_BYTES = 256;
const FEW_OBJECTS = 16;

export interface EncoderOptions {
  /** Whether the values will be changed later, so that a getter's result cannot stand for it. */
  isState: boolean;
  /** How much may stay in memory as shared parts. */
  sharedBytes: number;
  /** A test for the objects of which the reader has its own. */
  isKnownThere?: ((object: object) => boolean) | undefined;
  /** Whether another thread or process will read the bytes. */
  isLeaving?: boolean;
}

export class Encoder {
  /** The first value that could not be encoded, in words, and the weight of all since this was last reset. */
  stray: string | undefined;
  strayBytes = 0;
  readonly #catalogue: Catalogue;
  readonly #coders: Coders;
  readonly #isState: boolean;
  readonly #isKnownThere: EncoderOptions['isKnownThere'];
  readonly #isLeaving: boolean;
  #sharedBytesLeft: number;
  readonly #large = new WeakSet<object>();
  readonly #shared = new Map<object, number>();
  /** The objects of the value that is being written, in order, and an index once they are many. */
  readonly #seen: object[] = [];
  #seenCount = 0;
  readonly #places = new Map<object, number>();
  #isCoding = false;
  #out!: Writer;

  constructor(
    catalogue: Catalogue,
    coders: Coders,
    { isState, sharedBytes, isKnownThere, isLeaving = false }: EncoderOptions,
  ) {
    this.#catalogue = catalogue;
    this.#coders = coders;
    this.#isState = isState;
    this.#isKnownThere = isKnownThere;
    this.#isLeaving = isLeaving;
    this.#sharedBytesLeft = sharedBytes;
  }

  write(out: Writer, value: unknown): void {
    if (writePrimitive(out, value)) return;
    this.#out = out;
    this.#forgetFrom(0);
    this.#other(value, 0);
  }

  #value(value: unknown, depth: number): void {
    if (!writePrimitive(this.#out, value)) this.#other(value, depth);
  }

  #other(value: unknown, depth: number): void {
    if (typeof value === 'symbol') return this.#stray(value);
    const object = value as object;
    const out = this.#out;
    const shared = this.#shared.size > 0 ? this.#shared.get(object) : undefined;
    if (shared !== undefined) return this.#refer(KEPT, shared);
    if (this.#isKnownThere?.(object)) return this.#refer(KEPT, this.#catalogue.keepOnce(object));
    const place = this.#placeOf(object);
    if (place >= 0) return this.#refer(REPEATED, place);
    const origin = this.#isCoding ? undefined : this.#coders.originOf(object);
    if (origin) return this.#coded(object, origin, depth);
    if (depth > MAX_NESTING)
      return this.#stray(object, `a value that is nested over ${grouped(MAX_NESTING)} deep`);
    const start = out.at;
    const seenBefore = this.#seenCount;
    if (!this.#object(object, depth + 1)) return this.#stray(object);
    if (out.at - start < LARGE_BYTES || !this.#isShared(object)) return;
    out.at = start;
    this.#forgetFrom(seenBefore);
    this.#refer(KEPT, this.#shared.get(object)!);
  }

  /** False, with nothing written, if a copy would differ. */
  #object(object: object, depth: number): boolean {
    if (typeof object === 'function' || types.isProxy(object)) return false;
    const out = this.#out;
    const prototype = Object.getPrototypeOf(object) as object | null;
    if (prototype === Object.prototype)
      return this.#shaped(object, prototype, depth) || this.#described(object, prototype, depth);
    if (prototype === Array.prototype && isPlainArray(object)) {
      this.#begin(ARRAY, object);
      out.count(object.length);
      for (const item of object) this.#value(item, depth);
    } else if (
      prototype === Date.prototype &&
      types.isDate(object) &&
      Object.keys(object).length === 0
    ) {
      this.#begin(DATE, object);
      out.double(object.getTime());
    } else if (!(BY_REFERENCE in object))
      return isOpen(prototype) && this.#described(object, prototype, depth);
    else if (this.#isLeaving)
      return this.#object(Array.from(object as unknown as Iterable<unknown>), depth);
    else this.#refer(KEPT, this.#catalogue.keep(object));
    return true;
  }

  #shaped(object: object, prototype: object | null, depth: number): boolean {
    const names = Object.keys(object);
    // Together these are several times as fast as Reflect.ownKeys.
    if (Object.getOwnPropertyNames(object).length !== names.length || hasSymbols(object))
      return false;
    if (this.#isState && !propertiesOf(object)) return false;
    const shape = this.#catalogue.shapeOf(prototype, names);
    if (!shape) return false;
    this.#begin(SHAPED, object);
    this.#out.count(shape.id);
    for (const field of Object.values(object)) this.#value(field, depth);
    return true;
  }

  #described(object: object, prototype: object | null, depth: number): boolean {
    const index = KINDS.findIndex((kind) => kind.has(object));
    const kind = KINDS[index]!;
    const isOrdinary = index === KINDS.length - 1;
    if (isOrdinary && prototype !== Object.prototype && this.#shaped(object, prototype, depth))
      return true;
    const properties = kind.isBinary ? [] : propertiesOf(object);
    const prototypeId = this.#catalogue.intern(prototype);
    const keys = properties?.map(([key]) =>
      typeof key === 'symbol' ? this.#catalogue.intern(key) : key,
    );
    if (!properties || prototypeId === undefined || keys!.includes(undefined)) return false;

    const out = this.#out;
    this.#begin(DESCRIBED, object);
    out.byte(index);
    out.count(prototypeId);
    if (kind.isBinary) out.raw(bytesOf(object));
    else this.#list(kind.seed?.(object as never) ?? [], depth);
    this.#list(kind.contents?.(object) ?? [], depth);
    out.count(properties.length);
    properties.forEach(([, { value, writable, enumerable, configurable }], i) => {
      writePrimitive(out, keys![i]);
      out.byte(Number(writable) + 2 * Number(enumerable ?? false) + 4 * Number(configurable));
      this.#value(value, depth);
    });
    return true;
  }

  #coded(object: object, { coder, element }: Origin, depth: number): void {
    const encoded = coder.encode(element);
    if (isThenable(encoded)) throw new InvalidElement("a coder's encode may not return a promise.");
    this.#out.byte(CODED);
    this.#out.count(this.#catalogue.keepOnce(coder) * 2 + Number(object !== element));
    // What it gives may hold the object again, as a part that needs no coding.
    this.#isCoding = true;
    this.#value(encoded, depth + 1);
    this.#isCoding = false;
  }

  #list(values: readonly unknown[], depth: number): void {
    this.#out.count(values.length);
    for (const value of values) this.#value(value, depth);
  }

  #stray(value: unknown, words?: string): void {
    this.stray ??= words ?? (types.isProxy(value) ? 'a Proxy' : describe(value));
    this.strayBytes += HIDDEN_BYTES + weigh(value);
    this.#refer(KEPT, this.#catalogue.keep(value));
  }

  #isShared(object: object): boolean {
    const isAgain = this.#large.has(object);
    this.#large.add(object);
    if (!isAgain || this.#sharedBytesLeft <= 0) return false;
    this.#sharedBytesLeft -= weigh(object);
    this.#shared.set(object, this.#catalogue.keep(object));
    return true;
  }

  #refer(tag: number, place: number): void {
    this.#out.byte(tag);
    this.#out.count(place);
  }

  #begin(tag: number, object: object): void {
    this.#out.byte(tag);
    if (this.#seenCount >= FEW_OBJECTS) this.#places.set(object, this.#seenCount);
    this.#seen[this.#seenCount++] = object;
  }

  #placeOf(object: object): number {
    const count = this.#seenCount;
    for (let i = 0; i < count && i < FEW_OBJECTS; i++) if (this.#seen[i] === object) return i;
    return count > FEW_OBJECTS ? (this.#places.get(object) ?? -1) : -1;
  }

  #forgetFrom(count: number): void {
    if (this.#seenCount > FEW_OBJECTS)
      for (const object of this.#seen.splice(Math.max(count, FEW_OBJECTS)))
        this.#places.delete(object);
    this.#seenCount = count;
  }
}

/** No holes, and no other properties. */
function isPlainArray(object: object): object is unknown[] {
  if (!Array.isArray(object)) return false;
  const keys = Object.keys(object);
  return (
    keys.length === object.length &&
    Number(keys.at(-1) ?? -1) === object.length - 1 &&
    !hasSymbols(object)
  );
}

function hasSymbols(object: object): boolean {
  return Object.getOwnPropertySymbols(object).length > 0;
}

function bytesOf(object: object): Uint8Array {
  return ArrayBuffer.isView(object)
    ? new Uint8Array(object.buffer, object.byteOffset, object.byteLength)
    : new Uint8Array(object as ArrayBuffer);
}
