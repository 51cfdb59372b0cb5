// Sorts keys mostly without comparing them. Each gets a prefix: a whole number that is less than
// another's only if the key comes first. Only keys with one prefix are then compared.

import { naturalOrder, type Direction, type Order } from '../core/order.js';

const DIGIT_BITS = 10;
const PREFIX_BITS = 3 * DIGIT_BITS;
const MISSING = 2 ** PREFIX_BITS - 1;
const GREATEST = MISSING - 1;
/** Of a string, past those that all the keys share. */
const MOST_CHARACTERS = 24;
/** Fewer keys than this are quicker compared. */
const LEAST_KEYS = 48;
const MOST_ROUNDS = 8;

function ofNumbers(keys: readonly unknown[]): Int32Array | undefined {
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (key === null || key === undefined) continue;
    if (typeof key !== 'number' && typeof key !== 'boolean') return undefined;
    // Halves, so that no difference overflows.
    const half = Number(key) / 2;
    if (!Number.isFinite(half)) continue;
    if (half < least) least = half;
    if (half > most) most = half;
  }
  const scale = Math.min(GREATEST / (most - least), Number.MAX_VALUE);
  if (least > most) return undefined;
  const prefixes = new Int32Array(keys.length);
  for (let i = 0; i < keys.length; i++) {
    const half = Number(keys[i] ?? NaN) / 2;
    prefixes[i] = Number.isNaN(half)
      ? MISSING
      : Math.max(0, Math.min((half - least) * scale, GREATEST));
  }
  return prefixes;
}

/** How many characters all begin with. Undefined unless all are strings or missing. */
function sharedLength(keys: readonly unknown[], first: string): number | undefined {
  let shared = first.length;
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (key === null || key === undefined) continue;
    if (typeof key !== 'string') return undefined;
    let same = 0;
    while (same < shared && same < key.length && key.charCodeAt(same) === first.charCodeAt(same))
      same++;
    shared = same;
  }
  return shared;
}

/** Each character is a digit, whose base is the span of the characters in that place. A string's end is -1. */
function ofStrings(keys: readonly unknown[], first: string): Int32Array | undefined {
  const start = sharedLength(keys, first);
  if (start === undefined) return undefined;
  const prefixes = new Int32Array(keys.length);
  const codes = new Int32Array(keys.length);
  for (let at = start, room = GREATEST; at < start + MOST_CHARACTERS && room > 1; at++) {
    const [least, most] = readCodes(keys as readonly (string | null | undefined)[], at, codes);
    if (most < 0) break;
    // The last digit may have room only for its high bits.
    let shift = 0;
    while (((most - least) >> shift) + 1 > room) shift++;
    const base = ((most - least) >> shift) + 1;
    if (base > 1) addDigit(prefixes, codes, least, shift, base);
    room = shift > 0 ? 0 : Math.floor(room / base);
  }
  for (let i = 0; i < keys.length; i++) if (typeof keys[i] !== 'string') prefixes[i] = MISSING;
  return prefixes;
}

function readCodes(
  keys: readonly (string | null | undefined)[],
  at: number,
  codes: Int32Array,
): [least: number, most: number] {
  let least = 0xffff;
  let most = -1;
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (typeof key !== 'string') continue;
    const code = (codes[i] = at < key.length ? key.charCodeAt(at) : -1);
    if (code < least) least = code;
    if (code > most) most = code;
  }
  return [least, most];
}

function addDigit(
  prefixes: Int32Array,
  codes: Int32Array,
  least: number,
  shift: number,
  base: number,
): void {
  for (let i = 0; i < codes.length; i++)
    prefixes[i] = Math.imul(prefixes[i]!, base) + ((codes[i]! - least) >> shift);
}

function ofScalars(keys: readonly unknown[], direction: Direction): Int32Array | undefined {
  const first = keys.find((key) => key !== null && key !== undefined);
  const prefixes = typeof first === 'string' ? ofStrings(keys, first) : ofNumbers(keys);
  return direction === 1
    ? prefixes
    : prefixes?.map((prefix) => (prefix === MISSING ? prefix : GREATEST - prefix));
}

/** What decides among keys whose items before `item` are equal. Keys that are no arrays are their own first item. */
function itemsOf(keys: readonly unknown[], item: number): readonly unknown[] | undefined {
  if (!Array.isArray(keys[0])) return item === 0 ? keys : undefined;
  const areLongEnough = keys.every((key) => Array.isArray(key) && key.length > item);
  return areLongEnough ? keys.map((key) => (key as unknown[])[item]) : undefined;
}

function directionOf(order: Order, item: number): Direction {
  return typeof order === 'number' ? order : order[item]!;
}

/** Undefined unless the keys, or their first items, are all numbers or all strings, apart from missing ones. */
export function prefixesOf(keys: readonly unknown[], order: Order): Int32Array | undefined {
  const items = itemsOf(keys, 0);
  return items && ofScalars(items, directionOf(order, 0));
}

/** The places of the prefixes, in their order. It is stable. */
function radixOrder(prefixes: Int32Array): Int32Array {
  let from = new Int32Array(prefixes.length);
  let to = new Int32Array(prefixes.length);
  for (let i = 0; i < from.length; i++) from[i] = i;
  const starts = new Int32Array((1 << DIGIT_BITS) + 1);
  const mask = (1 << DIGIT_BITS) - 1;
  for (let shift = 0; shift < PREFIX_BITS; shift += DIGIT_BITS) {
    starts.fill(0);
    for (let i = 0; i < from.length; i++) starts[((prefixes[i]! >> shift) & mask) + 1]!++;
    if (starts.includes(from.length)) continue;
    for (let digit = 0; digit < mask; digit++) starts[digit + 1]! += starts[digit]!;
    for (let i = 0; i < from.length; i++)
      to[starts[(prefixes[from[i]!]! >> shift) & mask]!++] = from[i]!;
    [from, to] = [to, from];
  }
  return from;
}

class Sorting {
  readonly places: Int32Array;
  readonly #keys: readonly unknown[];
  readonly #order: Order;
  readonly #compare: (a: unknown, b: unknown) => number;

  constructor(keys: readonly unknown[], order: Order) {
    this.#keys = keys;
    this.#order = order;
    this.#compare = naturalOrder(order);
    this.places = new Int32Array(keys.length).map((_, i) => i);
  }

  sort(start: number, end: number, item: number, round: number): void {
    if (end - start < LEAST_KEYS) return this.#insert(start, end);
    const run = this.places.slice(start, end);
    const keys = round === 0 ? this.#keys : Array.from(run, (place) => this.#keys[place]);
    const items = round < MOST_ROUNDS ? itemsOf(keys, item) : undefined;
    const prefixes = items && ofScalars(items, directionOf(this.#order, item));
    if (!prefixes) {
      const compare = (a: number, b: number): number => this.#compare(this.#keys[a], this.#keys[b]);
      return this.places.set(Array.from(run).sort(compare), start);
    }
    const sorted = radixOrder(prefixes);
    for (let i = 0; i < sorted.length; i++) this.places[start + i] = run[sorted[i]!]!;
    for (let first = 0, last = 1; first < sorted.length; first = last++) {
      const head = sorted[first]!;
      let areEqual = true;
      for (; last < sorted.length && prefixes[sorted[last]!] === prefixes[head]; last++)
        areEqual &&= items[sorted[last]!] === items[head];
      if (last - first > 1 && !(areEqual && items === keys))
        this.sort(start + first, start + last, item + Number(areEqual), round + 1);
    }
  }

  #insert(start: number, end: number): void {
    const { places } = this;
    for (let next = start + 1; next < end; next++) {
      const place = places[next]!;
      let at = next;
      for (; at > start && this.#compare(this.#keys[places[at - 1]!], this.#keys[place]) > 0; at--)
        places[at] = places[at - 1]!;
      places[at] = place;
    }
  }
}

/** The places of the keys, as a stable sort by `naturalOrder` leaves them. */
export function sortedPlaces(keys: readonly unknown[], order: Order): Int32Array {
  const sorting = new Sorting(keys, order);
  sorting.sort(0, keys.length, 0, 0);
  return sorting.places;
}
