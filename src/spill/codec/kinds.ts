// Which objects a copy can stand for, and what the built-in ones hold besides their properties.

import { types } from 'node:util';
import { contentsOf } from '../../closure/objects.js';

export interface Kind {
  has(object: object): boolean;
  /** The values that `make` needs. */
  seed?(object: never): unknown[];
  make(seed: never): object;
  /** Values that may lead back to the object, and so are put in after it has been made. */
  contents?(object: object): readonly unknown[];
  fill?(object: never, contents: unknown[]): void;
  /** Set where listing the properties would make a string of each index. */
  isBinary?: boolean;
}

const VIEWS = [
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

const ofViews = VIEWS.map((View): Kind => ({
  has: (object) => types.isTypedArray(object) && object[Symbol.toStringTag] === View.name,
  make: (bytes: ArrayBuffer) => new View(bytes),
  isBinary: true,
}));

export const KINDS: readonly Kind[] = [
  { has: Array.isArray, make: () => [] },
  {
    has: types.isDate,
    seed: (date: Date) => [date.getTime()],
    make: ([time]: [number]) => new Date(time),
  },
  {
    has: types.isRegExp,
    seed: ({ source, flags }: RegExp) => [source, flags],
    make: ([source, flags]: [string, string]) => new RegExp(source, flags),
  },
  {
    has: types.isMap,
    make: () => new Map(),
    contents: contentsOf,
    fill(map: Map<unknown, unknown>, contents) {
      for (let i = 0; i < contents.length; i += 2)
        Map.prototype.set.call(map, contents[i], contents[i + 1]);
    },
  },
  {
    has: types.isSet,
    make: () => new Set(),
    contents: contentsOf,
    fill(set: Set<unknown>, contents) {
      for (const member of contents) Set.prototype.add.call(set, member);
    },
  },
  { has: types.isNativeError, make: () => new Error() },
  { has: types.isArrayBuffer, make: (bytes: ArrayBuffer) => bytes, isBinary: true },
  ...ofViews,
  { has: () => true, make: () => ({}) },
];

/** The built-in classes whose state is among those kinds. */
const OPEN_BUILT_IN = /^(?:Object|Date|RegExp|Map|Set|\w*Error|\w*Array|ArrayBuffer)$/;
/** A #private field, what compilers turn one into, or a WeakMap that serves as one. */
const HIDES_STATE = /\.#[\p{L}_$]|[pP]rivate\w*\)?\(this\b|\.(?:get|set)\(this\s*[,)]/u;

const verdicts = new WeakMap<object, boolean>();

function judge(prototype: object): boolean {
  if (types.isProxy(prototype)) return false;
  if (prototype === Buffer.prototype) return true;
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  // Iterators and generators have no class to ask.
  if (typeof type !== 'function') return !Object.hasOwn(prototype, Symbol.toStringTag);
  const source = Function.prototype.toString.call(type);
  return source.endsWith('{ [native code] }')
    ? OPEN_BUILT_IN.test(type.name)
    : !HIDES_STATE.test(source);
}

/** Whether the objects that have this prototype keep all their state where it can be read. */
export function isOpen(prototype: object | null): boolean {
  if (prototype === null) return true;
  let verdict = verdicts.get(prototype);
  if (verdict === undefined) {
    verdict = judge(prototype) && isOpen(Object.getPrototypeOf(prototype) as object | null);
    verdicts.set(prototype, verdict);
  }
  return verdict;
}

/** Undefined if one is an accessor, which a copy cannot have. */
export function propertiesOf(object: object): [PropertyKey, PropertyDescriptor][] | undefined {
  const properties = Reflect.ownKeys(object).map((key): [PropertyKey, PropertyDescriptor] => [
    key,
    // Newer versions of V8 make an error's stack an accessor.
    key === 'stack' && types.isNativeError(object)
      ? { value: object.stack, writable: true, configurable: true }
      : Object.getOwnPropertyDescriptor(object, key)!,
  ]);
  return properties.every(([, property]) => 'value' in property) ? properties : undefined;
}
