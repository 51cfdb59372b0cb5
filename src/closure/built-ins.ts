// The globals that give the same results on every thread, and whether a program has patched them.

import { runInNewContext } from 'node:vm';

const words = (text: string): string[] => text.split(' ');

const TYPED_ARRAYS = words('Int8 Uint8 Int16 Uint16 Int32 Uint32 Float32 Float64').map(
  (type) => `${type}Array`,
);

export const CONSTANT_GLOBALS: ReadonlySet<string> = new Set(words('undefined NaN Infinity'));

/** Safe to call, to construct and to test against. Date is, too, when it is given a time. */
export const PURE_FUNCTIONS: ReadonlySet<string> = new Set([
  ...words('Number String Boolean BigInt Array Object RegExp Map Set Promise'),
  ...words('Error TypeError RangeError SyntaxError'),
  ...words('parseInt parseFloat isNaN isFinite'),
  ...words('encodeURI encodeURIComponent decodeURI decodeURIComponent'),
  ...TYPED_ARRAYS,
]);

const PURE_MEMBERS = new Map<string, RegExp>([
  ['Math', /^(?!random$)\w+$/],
  ['Number', /^(?:is\w+|parse\w+|NaN|[A-Z_]+)$/],
  ['String', /^(?:fromCharCode|fromCodePoint|raw)$/],
  ['BigInt', /^(?:asIntN|asUintN)$/],
  ['Array', /^(?:from|isArray|of)$/],
  ...TYPED_ARRAYS.map((type) => [type, /^(?:from|of)$/] as const),
  ['Object', /^(?:keys|values|entries|fromEntries|assign|is|hasOwn)$/],
  ['Symbol', /^(?:iterator|asyncIterator)$/],
  ['JSON', /^(?:parse|stringify)$/],
  ['Date', /^(?:parse|UTC)$/],
  ['Promise', /^(?:resolve|reject|all)$/],
]);

const CLASSES = [
  ...[...PURE_FUNCTIONS].filter((name) => /^[A-Z]/.test(name)),
  ...words('Function Date Symbol ArrayBuffer BigInt64Array BigUint64Array Uint8ClampedArray'),
  ...words('ReferenceError URIError'),
];

/** The language calls or reads these without their being named. */
const IMPLICIT =
  /^(?:to(?:String|LocaleString|ISOString)|valueOf|exec|then|join|add|set|next|return|flags|name|message|\d+|Symbol\(Symbol\.(?!dispose|asyncDispose|metadata).*)$/;

let freshRealm: object | undefined;

function original(): object {
  return (freshRealm ??= runInNewContext('globalThis') as object);
}

export function isKnownGlobal(name: string): boolean {
  return CONSTANT_GLOBALS.has(name) || PURE_FUNCTIONS.has(name) || PURE_MEMBERS.has(name);
}

/** The global, or for a typed array's class its parent, that has a member as its own. */
function holderOf(realm: object, owner: string, member: string): object | undefined {
  const global = Reflect.get(realm, owner) as object;
  const holders = TYPED_ARRAYS.includes(owner)
    ? [global, Object.getPrototypeOf(global) as object]
    : [global];
  return holders.find((holder) => Object.hasOwn(holder, member));
}

export function isPureMember(owner: string, member: string): boolean {
  const isPure = PURE_MEMBERS.get(owner)?.test(member) ?? false;
  return isPure && holderOf(original(), owner, member) !== undefined;
}

/** A native function's text holds its true name, which no replacement can copy. */
function fingerprint(holder: object, key: PropertyKey): string {
  const descriptor = Object.getOwnPropertyDescriptor(holder, key);
  if (!descriptor) return 'missing';
  const value: unknown = 'value' in descriptor ? descriptor.value : Reflect.get(descriptor, 'get');
  const text = typeof value === 'function' ? Function.prototype.toString.call(value) : '';
  return `${'value' in descriptor} ${Object(value) === value ? typeof value : String(value)} ${text}`;
}

/** Whether a global, or one member of it, differs from that of a fresh realm. */
export function isPatched(name: string, member?: string): boolean {
  if (fingerprint(globalThis, name) !== fingerprint(original(), name)) return true;
  if (member === undefined) return false;
  if (name === 'JSON' && member === 'stringify' && hasPatchedToJson()) return true;
  const [ours, theirs] = [globalThis, original()].map(
    (realm) => holderOf(realm, name, member) ?? {},
  );
  return fingerprint(ours!, member) !== fingerprint(theirs!, member);
}

/** JSON.stringify calls such a method, and nothing else does. */
export function hasPatchedToJson(): boolean {
  return prototypePatches().some(({ name }) => name === 'toJSON');
}

/** Whether the language may call a prototype's member of this name by itself. */
export function isImplicit(name: string): boolean {
  return IMPLICIT.test(name);
}

export interface Patch {
  owner: string;
  name: string;
  /** It can run without its name being in the source. */
  implicit: boolean;
  isEnumerable?: boolean;
}

/** The prototypes that a copied function can reach, by their classes' names. */
function prototypesIn(realm: typeof globalThis): Map<string, object> {
  const parent = (object: object): object => Object.getPrototypeOf(object) as object;
  const arrayIterator = parent(new realm.Array<never>().keys());
  return new Map<string, object>([
    ...CLASSES.map(
      (name) => [name, (Reflect.get(realm, name) as typeof Object).prototype] as const,
    ),
    ['TypedArray', parent(realm.Int8Array.prototype)],
    ['ArrayIterator', arrayIterator],
    ['MapIterator', parent(new realm.Map().keys())],
    ['SetIterator', parent(new realm.Set().keys())],
    ['Iterator', parent(arrayIterator)],
  ]);
}

let lastLook: { members: unknown[]; patches: Patch[] } | undefined;

/** What the program has added to, replaced on or removed from the built-in prototypes. */
export function prototypePatches(): Patch[] {
  const ours = prototypesIn(globalThis);
  // Every stage asks, and comparing members by identity is many times quicker than by their text.
  const members: unknown[] = [];
  for (const prototype of ours.values()) {
    members.push(prototype, Object.getPrototypeOf(prototype));
    for (const key of Reflect.ownKeys(prototype)) {
      const descriptor = Object.getOwnPropertyDescriptor(prototype, key)!;
      members.push(key, descriptor.value, Reflect.get(descriptor, 'get'));
    }
  }
  const last = lastLook?.members;
  if (last?.length !== members.length || members.some((member, i) => !Object.is(member, last[i])))
    lastLook = { members, patches: findPatches(ours) };
  return lastLook!.patches;
}

function findPatches(ours: Map<string, object>): Patch[] {
  const theirs = prototypesIn(original() as typeof globalThis);
  const parentIn = (prototypes: Map<string, object>, owner: string): string | undefined =>
    [...prototypes].find(
      ([, other]) => other === Object.getPrototypeOf(prototypes.get(owner)),
    )?.[0];
  return [...ours].flatMap(([owner, prototype]): Patch[] => {
    if (parentIn(ours, owner) !== parentIn(theirs, owner))
      return [{ owner, name: '__proto__', implicit: true }];
    const fresh = theirs.get(owner)!;
    return (
      [...new Set([...Reflect.ownKeys(prototype), ...Reflect.ownKeys(fresh)])]
        .filter(
          (key) => key !== 'constructor' && fingerprint(prototype, key) !== fingerprint(fresh, key),
        )
        .map((key) => String(key))
        // Tracing tools replace a promise's `then`, which `await` does not call.
        .map((name) => ({
          owner,
          name,
          // Deno has no `__proto__`, which nothing uses without its name.
          implicit:
            owner === 'Object' ? name !== '__proto__' : owner !== 'Promise' && IMPLICIT.test(name),
          isEnumerable: Object.prototype.propertyIsEnumerable.call(prototype, name),
        }))
    );
  });
}

let namesInLanguage: string[] | undefined;

/** The globals that the language defines. */
export function languageNames(): string[] {
  return (namesInLanguage ??= Object.getOwnPropertyNames(original()).filter(
    (name) => name !== 'globalThis' && name !== 'console',
  ));
}

/** Whether a program has replaced one of a global's functions, or given it another. Node itself sets Error's. */
export function hasPatchedFunction(name: string): boolean {
  return Object.entries(Object.getOwnPropertyDescriptors(Reflect.get(globalThis, name))).some(
    ([key, { value }]) =>
      typeof value === 'function' && key !== 'prepareStackTrace' && isPatched(name, key),
  );
}

/** The full name of a pure built-in function, such as one passed straight to a step in `map(Math.sqrt)`. */
export function nameOfBuiltIn(fn: object): string | undefined {
  const name: unknown = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
  if (typeof name !== 'string') return undefined;
  if (PURE_FUNCTIONS.has(name) && Reflect.get(globalThis, name) === fn) {
    return isPatched(name) ? undefined : name;
  }
  const owner = [...PURE_MEMBERS.keys()].find(
    (global) => isPureMember(global, name) && globalAt(`${global}.${name}`) === fn,
  );
  return owner && !isPatched(owner, name) ? `${owner}.${name}` : undefined;
}

/** What a name such as `Math.abs` or `Map.prototype` means on this thread. */
export function globalAt(path: string): unknown {
  return path
    .split('.')
    .reduce<unknown>((owner, name) => Reflect.get(owner as object, name), globalThis);
}

const BUILT_IN_PROTOTYPES = new Map(
  [...PURE_FUNCTIONS, 'Function', 'Date'].flatMap((name) => {
    const path = `${name}.prototype`;
    return /^[A-Z]/.test(name) ? [[globalAt(path), path] as const] : [];
  }),
);

/** The name of a prototype that every thread has. */
export function nameOfPrototype(object: object): string | undefined {
  return BUILT_IN_PROTOTYPES.get(object);
}
