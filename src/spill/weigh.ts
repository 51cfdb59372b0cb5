// Estimates what a value takes on the heap, in a time that does not grow with it.

const OBJECT_BYTES = 24;
const FIELD_BYTES = 8;
const ENTRY_BYTES = 40;
/** For what is not looked into. */
const UNSEEN_BYTES = 64;
const SAMPLED_ITEMS = 16;
const MOST_OBJECTS = 256;

let objectsLeft = 0;

function ofItems(items: readonly unknown[]): number {
  const stride = Math.ceil(items.length / SAMPLED_ITEMS);
  let [bytes, seen] = [0, 0];
  // From the end, where a growing array changes.
  for (let i = items.length - 1; i >= 0 && (seen === 0 || objectsLeft > 0); i -= stride, seen++)
    bytes += ofValue(items[i]);
  return 2 * OBJECT_BYTES + (seen && Math.ceil(items.length * (FIELD_BYTES + bytes / seen)));
}

function ofCollection(collection: Map<unknown, unknown> | Set<unknown>): number {
  let [bytes, seen] = [0, 0];
  for (const [key, value] of collection.entries()) {
    bytes += ofValue(key) + (value === key ? 0 : ofValue(value));
    if (++seen === SAMPLED_ITEMS || objectsLeft <= 0) break;
  }
  return 6 * OBJECT_BYTES + (seen && Math.ceil(collection.size * (ENTRY_BYTES + bytes / seen)));
}

/** A getter is user's code, and may do anything. */
function ofFields(object: object): number {
  let bytes = OBJECT_BYTES;
  for (const name of Object.keys(object))
    bytes += FIELD_BYTES + ofValue(Object.getOwnPropertyDescriptor(object, name)?.value);
  return bytes;
}

function ofObject(object: object): number {
  if (objectsLeft-- <= 0) return UNSEEN_BYTES;
  if (Array.isArray(object)) return ofItems(object);
  if (Object.getPrototypeOf(object) === Object.prototype) {
    let bytes = OBJECT_BYTES;
    for (const name in object)
      bytes += FIELD_BYTES + ofValue((object as Record<string, unknown>)[name]);
    return bytes;
  }
  if (ArrayBuffer.isView(object) || object instanceof ArrayBuffer)
    return 4 * OBJECT_BYTES + object.byteLength;
  if (object instanceof Map || object instanceof Set) return ofCollection(object);
  return UNSEEN_BYTES + ofFields(object);
}

function ofValue(value: unknown): number {
  if (typeof value === 'number') return (value | 0) === value ? 0 : 16;
  if (typeof value === 'string') return value.length > 1 ? 20 + value.length : 0;
  if (typeof value === 'object') return value === null ? 0 : ofObject(value);
  return typeof value === 'bigint' || typeof value === 'function' ? UNSEEN_BYTES : 0;
}

/** With the reference to it. */
export function weigh(value: unknown): number {
  objectsLeft = MOST_OBJECTS;
  try {
    return FIELD_BYTES + ofValue(value);
  } catch {
    // A getter or a proxy threw. That is for whoever reads it to find.
    return UNSEEN_BYTES;
  }
}

/** How much may go into a value of this weight before it is weighed again. */
export function creditFor(weight: number): number {
  return Math.min(weight / 4, 16_384 + weight / 64);
}

/** What one input counts as, against that credit. */
export function debitFor(input: unknown): number {
  return 32 + weigh(input);
}
