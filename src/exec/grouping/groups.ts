import type { Step } from '../../core/graph.js';
import { KeyIndex } from '../../core/key-index.js';
import { encodeKey } from '../../core/keys.js';
import { GLOBAL_WINDOW, closing, type TimeWindow } from '../../core/time.js';
import { weigh } from '../../spill/weigh.js';
import type { Cursor } from '../time/cursor.js';

/** More keys than a Map can hold, so that a window's number and a key's make one number. */
const KEYS_PER_WINDOW = 2 ** 26;

/** What numbering a key takes, and a window with it. */
const ENTRY_BYTES = { key: 56, window: 280 };

export function isWindowed({ windowing }: Step): boolean {
  return windowing.windows.kind !== 'global';
}

function orderOf(keys: readonly unknown[]): number[] {
  const areNumbers = keys.every((key) => typeof key === 'number' && !Number.isNaN(key));
  const ranks = areNumbers ? (keys as number[]) : keys.map((key) => encodeKey(key));
  return [...keys.keys()].sort((a, b) =>
    ranks[a]! < ranks[b]! ? -1 : Number(ranks[a]! > ranks[b]!),
  );
}

/** Numbers the pairs of a key and a window, from 0 in order of first appearance. */
export class Groups {
  readonly keys: unknown[];
  /** Empty in the global window. */
  readonly windows: TimeWindow[] = [];
  readonly #windowed: boolean;
  readonly #keyIds = new KeyIndex();
  /** By start, then by end. */
  readonly #windowIds = new Map<number, Map<number, number>>();
  readonly #ids = new Map<number, number>();
  #windowCount = 0;

  constructor(step: Step) {
    this.#windowed = isWindowed(step);
    this.keys = this.#windowed ? [] : this.#keyIds.keys;
  }

  weightOf(id: number): number {
    return ENTRY_BYTES.key + weigh(this.keys[id]) + (this.#windowed ? ENTRY_BYTES.window : 0);
  }

  idOf(key: unknown, window: TimeWindow | undefined): number {
    const keyId = this.#keyIds.idOf(key);
    if (!this.#windowed) return keyId;
    const pair = this.#windowId(window!) * KEYS_PER_WINDOW + keyId;
    let id = this.#ids.get(pair);
    if (id === undefined) {
      this.#ids.set(pair, (id = this.windows.push(window!) - 1));
      this.keys.push(this.#keyIds.keys[keyId]);
    }
    return id;
  }

  /** The ids, earliest window first, with the cursor set to each one's result. */
  *closeEach(cursor: Cursor, sortsKeys = false): Generator<number> {
    const { keys, windows } = this;
    cursor.moment = closing(GLOBAL_WINDOW);
    const ids = sortsKeys ? orderOf(keys) : keys.keys();
    if (!this.#windowed) return yield* ids;
    for (const id of [...ids].sort((a, b) => windows[a]!.end - windows[b]!.end)) {
      cursor.moment = closing(windows[id]!);
      yield id;
    }
  }

  #windowId({ start, end }: TimeWindow): number {
    let byEnd = this.#windowIds.get(start);
    if (!byEnd) this.#windowIds.set(start, (byEnd = new Map()));
    if (!byEnd.has(end)) byEnd.set(end, this.#windowCount++);
    return byEnd.get(end)!;
  }
}
