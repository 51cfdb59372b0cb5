// The kinds of object that can be copied, and what their built-in methods do to them.

import { types } from 'node:util';
import { nameOfPrototype } from './built-ins.js';

export function isObject(value: unknown): value is object {
  return (typeof value === 'object' && value !== null) || typeof value === 'function';
}

const PRIVATE_PREFIX = 'beamfuse #';

/** Where a copy keeps a private field. */
export function privateKey(name: string): symbol {
  return Symbol.for(PRIVATE_PREFIX + name);
}

export function isPrivateKey(key: PropertyKey): boolean {
  return typeof key === 'symbol' && (key.description?.startsWith(PRIVATE_PREFIX) ?? false);
}

export function prototypeOf(object: object): object | null {
  return types.isProxy(object) ? null : (Object.getPrototypeOf(object) as object | null);
}

/** Nearest first. */
export function prototypesOf(object: object): object[] {
  const chain: object[] = [];
  for (let next = prototypeOf(object); next; next = prototypeOf(next)) chain.push(next);
  return chain;
}

const FUNCTION_PROTOTYPES = new Set(
  [() => {}, async () => {}, function* () {}, async function* () {}].map(prototypeOf),
);

/** Its prototype; undefined for a function that has the one that its syntax gives it. */
export function linkOf(object: object): object | null | undefined {
  const prototype = prototypeOf(object);
  return typeof object === 'function' && FUNCTION_PROTOTYPES.has(prototype) ? undefined : prototype;
}

/** Whether it is as `{}` or `[]` makes it. */
export function isEmptyLiteral(value: unknown): value is object {
  if (!isObject(value) || types.isProxy(value) || !Object.isExtensible(value)) return false;
  if (!Array.isArray(value))
    return prototypeOf(value) === Object.prototype && Reflect.ownKeys(value).length === 0;
  return kindOf(value) === 'Array' && value.length === 0 && Reflect.ownKeys(value).length === 1;
}

/** The memory that it is, or is a view of. */
export function bufferOf(object: object): ArrayBufferLike | undefined {
  if (ArrayBuffer.isView(object)) return object.buffer;
  return types.isAnyArrayBuffer(object) ? object : undefined;
}

export type Kind =
  'Object' | 'Function' | 'Array' | 'Map' | 'Set' | 'RegExp' | 'Date' | 'TypedArray';

function brandOf(object: object): Kind {
  if (Array.isArray(object)) return 'Array';
  if (types.isMap(object)) return 'Map';
  if (types.isSet(object)) return 'Set';
  if (types.isRegExp(object)) return 'RegExp';
  if (types.isDate(object)) return 'Date';
  return types.isTypedArray(object) ? 'TypedArray' : 'Object';
}

/** Undefined if a copy would not behave the same. */
export function kindOf(object: object): Kind | undefined {
  if (types.isProxy(object)) return undefined;
  if (typeof object === 'function') return 'Function';
  const brand = brandOf(object);
  const prototype = prototypeOf(object);
  if (brand === 'Object') {
    if (prototype === Object.prototype || !prototype) return brand;
    const isExotic =
      types.isNativeError(object) || types.isBoxedPrimitive(object) || types.isPromise(object);
    // Another realm's prototypes, and classes such as WeakMap, show themselves by their native methods.
    return isExotic ? undefined : brand;
  }
  const name = prototype && nameOfPrototype(prototype);
  if (brand !== 'TypedArray') return name === `${brand}.prototype` ? brand : undefined;
  return name && !types.isSharedArrayBuffer((object as Uint8Array).buffer) ? brand : undefined;
}

/** What an array, a Map or a Set holds; a Map's keys and values alternate. */
export function contentsOf(object: object): readonly unknown[] {
  if (Array.isArray(object)) return object;
  if (types.isSet(object)) return [...Set.prototype.values.call(object)];
  if (!types.isMap(object)) return [];
  const contents: unknown[] = [];
  Map.prototype.forEach.call(object, (value, key) => contents.push(key, value));
  return contents;
}

/** Whether an array is a plain list: it has no holes, and no item is a getter or locked by itself. */
function isDense(array: readonly unknown[]): boolean {
  const [isFrozen, isSealed] = [Object.isFrozen(array), Object.isSealed(array)];
  for (let i = 0; i < array.length; i++) {
    const item = Object.getOwnPropertyDescriptor(array, i);
    if (!item?.enumerable || item.writable !== !isFrozen || item.configurable === isSealed)
      return false;
  }
  return true;
}

export interface Parts {
  contents: readonly unknown[];
  /** The own keys that its contents do not account for. */
  keys: (string | symbol)[];
}

export function partsOf(object: object): Parts {
  if (!Array.isArray(object)) return { contents: contentsOf(object), keys: extraKeys(object) };
  const keys = Reflect.ownKeys(object);
  return isDense(object)
    ? { contents: object, keys: keys.slice(object.length + 1) }
    : { contents: [], keys };
}

function extraKeys(object: object): (string | symbol)[] {
  // Listing a typed array's keys would make a string for each item.
  if (types.isTypedArray(object)) return [];
  const keys = Reflect.ownKeys(object);
  if (typeof object !== 'function') return keys;
  // A copy of a generator function comes with its own prototype.
  const given: PropertyKey[] = types.isGeneratorFunction(object)
    ? ['prototype']
    : ['arguments', 'caller'];
  return keys.filter((key) => !given.includes(key));
}

/** What a built-in method does with its object. */
export type MethodUse =
  | 'writes'
  /** Its result holds none of the contents. */
  | 'asks'
  | 'picks'
  /** It passes each item to a callback. */
  | 'visits'
  | 'gives contents'
  | 'unknown';

const USES: [MethodUse, RegExp][] = [
  [
    'writes',
    /^(?:push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|set\w*|add|delete|clear|compile)$/,
  ],
  [
    'asks',
    /^(?:has|hasOwnProperty|includes|indexOf|lastIndexOf|test|exec|get[A-Z]\w*|toISOString)$/,
  ],
  ['picks', /^(?:get|at)$/],
  [
    'visits',
    /^(?:some|every|find|findLast|findIndex|findLastIndex|map|flatMap|forEach|filter|reduce)$/,
  ],
  ['gives contents', /^(?:slice|concat|join|keys|values|entries|toSorted|toReversed)$/],
];

export function methodUse(object: object, name: PropertyKey): MethodUse {
  // These two move lastIndex.
  if (types.isRegExp(object) && (object.global || object.sticky)) return 'unknown';
  return USES.find(([, names]) => names.test(String(name)))?.[0] ?? 'unknown';
}

const READERS = [String, Number, BigInt, Array, Map, Set, Date, RegExp, Promise];

/** Whether every built-in method of this name leaves its object as it is. */
export function isReadingMethod(name: string): boolean {
  return !USES[0]![1].test(name) && READERS.some(({ prototype }) => name in prototype);
}

export function isClassPrototype(object: object): boolean {
  const type: unknown = types.isProxy(object)
    ? undefined
    : Object.getOwnPropertyDescriptor(object, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === object;
}

/** False for what a step could change only by going out of its way. */
export function isChangeable(object: object): boolean {
  const kind = kindOf(object);
  if (kind === 'RegExp') return (object as RegExp).global || (object as RegExp).sticky;
  if (kind === 'Function') return Object.keys(object).length > 0;
  if (kind !== 'Object' && kind !== 'Array') return true;
  return !Object.isFrozen(object) && !isClassPrototype(object);
}

/** String methods that leave a RegExp whose lastIndex is 0 as it is. */
const TAKES_PATTERN = /^(?:split|match|matchAll|replace|replaceAll|search)$/;

/** Whether it is a RegExp that stays the same as an argument of a method of this name. */
export function isOnlyMatched(value: object, method = ''): boolean {
  return (
    types.isRegExp(value) && value.lastIndex === 0 && !value.sticky && TAKES_PATTERN.test(method)
  );
}

export function holds(object: object, fn: object): boolean {
  if (types.isProxy(object)) return false;
  return Object.values(Object.getOwnPropertyDescriptors(object)).some(({ value }) => value === fn);
}

/** Such as Math, or what `require('node:fs')` gives. */
export function isNamespace(object: object): boolean {
  if (prototypeOf(object) !== Object.prototype) return false;
  return Object.hasOwn(object, Symbol.toStringTag);
}

/** Whether every thread has this symbol. */
export function isSharedSymbol(symbol: symbol): boolean {
  const name = symbol.description?.replace('Symbol.', '') ?? '';
  return Symbol.keyFor(symbol) !== undefined || Reflect.get(Symbol, name) === symbol;
}

export function isPlainDate(object: object): boolean {
  return kindOf(object) === 'Date' && Reflect.ownKeys(object).length === 0;
}
