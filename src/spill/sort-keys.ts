// Sort keys as bytes that are in the order of `naturalOrder`.

import { haveNoOrder, isMissing, isOpaque, type Direction, type Order } from '../core/order.js';
import { describe } from '../core/text.js';
import { Writer } from './bytes.js';
import { invert, writeOrderedNumeric, writeOrderedText } from './ordered.js';
import type { RecordWriter, RunCursor } from './records.js';

/** The byte before a key or an item, or after an array: a shorter array is first when ascending. */
const [ASCENDING_END, NUMBER, STRING, OBJECT, ARRAY, MISSING, DESCENDING_END] = [
  0, 1, 2, 3, 4, 5, 6,
];
const KINDS: Readonly<Record<number, string>> = {
  [NUMBER]: 'numbers',
  [STRING]: 'strings',
  [OBJECT]: 'objects',
  [ARRAY]: 'arrays',
};

/** What `<` compares in the key's place. */
function toPrimitive(key: unknown): unknown {
  if (Object(key) !== key) return key;
  if (isOpaque(key)) throw haveNoOrder(`keys such as ${describe(key)}`);
  const object = key as { [Symbol.toPrimitive]?: (hint: string) => unknown };
  const value = object[Symbol.toPrimitive]
    ? object[Symbol.toPrimitive]!('number')
    : object.valueOf();
  return Object(value) === value ? (key as () => void).toString() : value;
}

function checkKinds(a: number, b: number): void {
  if (a !== b && a in KINDS && b in KINDS) throw haveNoOrder(`${KINDS[a]} and ${KINDS[b]}`);
}

export class SortKeys {
  readonly #order: Order;
  /** Where each item of the array that is being written begins, from the start of the key. */
  readonly #items: number[] = [];
  /** The key that was passed last; only its first byte, unless it is an array. */
  readonly #previous = new Writer();

  constructor(order: Order) {
    this.#order = order;
  }

  /** Ends the record's key. An array's payload begins with the places of its items. */
  write(out: RecordWriter, key: unknown): void {
    const start = out.at;
    if (Array.isArray(key)) this.#array(out, key, this.#order, start);
    else this.#scalar(out, key, this.#order as Direction);
    out.endKey();
    if (!Array.isArray(key)) return;
    out.count(this.#items.length);
    for (const place of this.#items) out.count(place);
    this.#items.length = 0;
  }

  /** Moves from a record's key to its value. It fails if a difference of kind put it after the previous. */
  pass(record: RunCursor, isFirst: boolean): void {
    const previous = this.#previous;
    const { bytes, at: start } = record;
    const kind = bytes[start]!;
    if (!isFirst) checkKinds(previous.bytes[0]!, kind);
    record.toPayload();
    if (kind !== ARRAY) {
      previous.bytes[0] = kind;
      return;
    }
    const end = record.at;
    let same = 0;
    if (!isFirst) while (start + same < end && bytes[start + same] === previous.bytes[same]) same++;
    for (let items = record.count(); items > 0; items--) {
      if (record.count() === same) checkKinds(previous.bytes[same]!, bytes[start + same]!);
    }
    previous.at = 0;
    previous.copy(record.view, start, end);
  }

  #array(out: Writer, items: readonly unknown[], order: Order, start: number): void {
    out.byte(ARRAY);
    for (let i = 0; i < items.length; i++) {
      const item = items[i];
      const direction = typeof order === 'number' ? order : order[i]!;
      this.#items.push(out.at - start);
      if (Array.isArray(item)) this.#array(out, item, direction, start);
      else this.#scalar(out, item, direction);
    }
    out.byte(order === -1 ? DESCENDING_END : ASCENDING_END);
  }

  #scalar(out: Writer, key: unknown, direction: Direction): void {
    const start = out.at + 1;
    const primitive = toPrimitive(key);
    if (isMissing(primitive)) out.byte(MISSING);
    else if (typeof primitive === 'string') {
      out.byte(typeof key === 'string' ? STRING : OBJECT);
      writeOrderedText(out, primitive);
    } else {
      out.byte(NUMBER);
      writeOrderedNumeric(out, typeof primitive === 'bigint' ? primitive : Number(primitive));
    }
    if (direction === -1) invert(out, start);
  }
}
