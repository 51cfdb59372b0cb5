// Sort's elements as records, under keys whose bytes are in the order of `<`.

import type { GroupOperation, Step } from '../../core/graph.js';
import type { KV } from '../../core/kv.js';
import { haveNoOrder, isMissing, isOpaque } from '../../core/order.js';
import type { Push } from '../../core/pending.js';
import { describe } from '../../core/text.js';
import { GLOBAL_WINDOW, closing, type TimeWindow } from '../../core/time.js';
import { readWindow, writeWindow } from '../../shuffle/keyed.js';
import { invert, writeOrderedNumeric, writeOrderedText } from '../../shuffle/ordered.js';
import { Sorter } from '../../shuffle/sorter.js';
import type { Store } from '../../shuffle/store.js';
import type { Environment } from '../environment.js';
import { isWindowed } from './groups.js';
import type { Packed } from './packed-groups.js';

/** A key's first byte. */
const [NUMBER, STRING, ARRAY, MISSING] = [0, 1, 2, 3];
const KINDS = ['numbers', 'strings', 'arrays'];

/** How many elements are emitted together. */
const BATCH = { count: 256, bytes: 64 * 1024 };

/** What `<` compares in the key's place. */
function toPrimitive(key: unknown): unknown {
  if (Object(key) !== key) return key;
  if (isOpaque(key)) throw haveNoOrder(`keys such as ${describe(key)}`);
  const object = key as { [Symbol.toPrimitive]?: (hint: string) => unknown };
  const value = object[Symbol.toPrimitive]
    ? object[Symbol.toPrimitive]!('number')
    : object.valueOf();
  return Object(value) === value ? (key as unknown[]).toString() : value;
}

export class PackedSort implements Packed {
  readonly #isDescending: boolean;
  readonly #isWindowed: boolean;
  readonly #store: Store;
  readonly #environment: Environment;
  readonly #sorter: Sorter;

  constructor(step: Step, { order }: GroupOperation, store: Store, environment: Environment) {
    this.#isDescending = order === -1;
    this.#isWindowed = isWindowed(step);
    this.#store = store;
    this.#environment = environment;
    this.#sorter = new Sorter(store);
  }

  add(_key: unknown, window: TimeWindow, pair: unknown): undefined {
    const { key, value } = pair as KV<unknown, unknown>;
    const { out } = this.#sorter;
    out.begin();
    if (this.#isWindowed) writeWindow(out, window);
    const start = out.at + 1;
    const primitive = toPrimitive(key);
    if (isMissing(primitive)) out.byte(MISSING);
    else if (typeof primitive === 'string') {
      out.byte(typeof key === 'string' ? STRING : ARRAY);
      writeOrderedText(out, primitive);
    } else {
      out.byte(NUMBER);
      writeOrderedNumeric(out, typeof primitive === 'bigint' ? primitive : Number(primitive));
    }
    if (this.#isDescending) invert(out, start);
    out.endKey();
    this.#store.encoder.write(out, value);
    this.#sorter.added();
  }

  /** A window's elements come in several arrays. */
  async drain(emit: Push): Promise<void> {
    const { cursor, pacer } = this.#environment;
    const merge = await this.#sorter.finish(pacer);
    let batch: unknown[] = [];
    let bytes = 0;
    let last: { window: TimeWindow; kind: number } | undefined;
    for (let record = merge.next(); record; record = merge.next()) {
      const window = this.#isWindowed ? readWindow(record) : GLOBAL_WINDOW;
      const kind = record.byte();
      const isNew = window.end !== last?.window.end || window.start !== last.window.start;
      if (last && (isNew || batch.length === BATCH.count || bytes > BATCH.bytes)) {
        await emit(batch);
        [batch, bytes] = [[], 0];
      }
      if (isNew) {
        cursor.moment = closing(window);
        last = { window, kind };
      }
      if (kind !== last!.kind && kind !== MISSING)
        throw haveNoOrder(`${KINDS[last!.kind]} and ${KINDS[kind]}`);
      record.toPayload();
      bytes += record.end - record.at;
      batch.push(this.#store.decoder.read(record));
    }
    await emit(batch);
  }
}
