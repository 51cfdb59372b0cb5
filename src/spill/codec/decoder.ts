// The encoder's bytes to values.

import { InvalidElement } from '../../core/errors.js';
import type { Coder } from '../../core/graph.js';
import type { KV } from '../../core/kv.js';
import { isThenable } from '../../core/pending.js';
import type { Reader } from '../bytes.js';
import type { Catalogue } from './catalogue.js';
import type { Coders } from './coders.js';
import { KINDS } from './kinds.js';
import {
  ARRAY,
  CODED,
  DATE,
  KEPT,
  REPEATED,
  SHAPED,
  isPrimitiveTag,
  readPrimitive,
} from './tags.js';

export class Decoder {
  readonly #catalogue: Catalogue;
  readonly #coders: Coders;
  /** The objects of the value that is being read, in the encoder's order. */
  #made: unknown[] = [];
  #input!: Reader;

  constructor(catalogue: Catalogue, coders: Coders) {
    this.#catalogue = catalogue;
    this.#coders = coders;
  }

  read(input: Reader): unknown {
    const tag = input.byte();
    if (isPrimitiveTag(tag)) return readPrimitive(input, tag);
    this.#input = input;
    this.#made = [];
    return this.#object(tag);
  }

  /** The next part of the value that is being read. */
  value(): unknown {
    const input = this.#input;
    const tag = input.byte();
    return isPrimitiveTag(tag) ? readPrimitive(input, tag) : this.#object(tag);
  }

  #object(tag: number): unknown {
    const input = this.#input;
    switch (tag) {
      case SHAPED:
        return this.#catalogue.readerOf(input.count())(this, this.#made);
      case ARRAY:
        return this.#list(this.#noted([]));
      case DATE:
        return this.#noted(new Date(input.double()));
      case REPEATED:
        return this.#made[input.count()];
      case KEPT:
        return this.#catalogue.kept[input.count()];
      case CODED:
        return this.#coded(input.count());
      default:
        return this.#described();
    }
  }

  #noted<T>(object: T): T {
    this.#made.push(object);
    return object;
  }

  #list(items: unknown[] = []): unknown[] {
    for (let left = this.#input.count(); left > 0; left--) items.push(this.value());
    return items;
  }

  #coded(header: number): unknown {
    const coder = this.#catalogue.kept[Math.floor(header / 2)] as Coder<unknown>;
    const element = coder.decode(this.value());
    if (isThenable(element)) throw new InvalidElement("a coder's decode may not return a promise.");
    this.#coders.mark(element, coder);
    return header % 2 ? (element as KV<unknown, unknown>).value : element;
  }

  #described(): object {
    const input = this.#input;
    const { kept } = this.#catalogue;
    const kind = KINDS[input.byte()]!;
    const prototype = kept[input.count()] as object | null;
    const object = this.#noted(kind.make((kind.isBinary ? this.#binary() : this.#list()) as never));
    // A new error comes with a stack of its own.
    Reflect.deleteProperty(object, 'stack');
    const contents = this.#list();
    kind.fill?.(object as never, contents);
    for (let left = input.count(); left > 0; left--) {
      const key = this.value() as string | number;
      const flags = input.byte();
      Object.defineProperty(object, typeof key === 'number' ? (kept[key] as symbol) : key, {
        value: this.value(),
        writable: Boolean(flags & 1),
        enumerable: Boolean(flags & 2),
        configurable: Boolean(flags & 4),
      });
    }
    return Object.setPrototypeOf(object, prototype) as object;
  }

  #binary(): ArrayBuffer {
    const input = this.#input;
    const length = input.count();
    return new Uint8Array(input.bytes.subarray(input.at, (input.at += length))).buffer;
  }
}
