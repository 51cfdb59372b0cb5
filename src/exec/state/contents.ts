// The content of a bag, and of a set or a map. A large one stays on the disk when its cell comes
// back, so that the cost of a call does not grow with it.

import { KeyMap } from '../../core/keys.js';
import { weigh } from '../../spill/weigh.js';
import type { Shelf } from './shelf.js';

/** A smaller one goes to the disk as part of its cell. */
const INLINE_BYTES = 1024;
const ITEMS_PER_PART = 1024;

export class Items {
  recent: unknown[] = [];
  #shelf: Shelf | undefined;
  #id = 0;
  #parts = 0;

  static unpack([id, parts, ...recent]: unknown[], shelf: Shelf): Items {
    const items = new Items();
    [items.#shelf, items.#id, items.#parts, items.recent] = [
      shelf,
      id as number,
      parts as number,
      recent,
    ];
    return items;
  }

  pack(shelf: Shelf): unknown[] {
    if (weigh(this.recent) <= INLINE_BYTES) return [this.#id, this.#parts, ...this.recent];
    this.#id ||= shelf.newId();
    for (let from = 0; from < this.recent.length; from += ITEMS_PER_PART)
      shelf.set(this.#id, this.#parts++, this.recent.slice(from, from + ITEMS_PER_PART));
    return [this.#id, this.#parts];
  }

  /** It brings all back, since an item may be changed in place. */
  all(): unknown[] {
    if (this.#parts === 0) return this.recent.slice();
    const stored: unknown[] = [];
    const watch = this.#shelf!.watch();
    for (let part = 0; part < this.#parts; part++) {
      const items = this.#shelf!.get(this.#id, part)!;
      watch.add(weigh(items), items.length);
      stored.push(...items);
    }
    this.#parts = 0;
    return (this.recent = stored.concat(this.recent)).slice();
  }
}

/** `serial` counts additions, and gives the order. */
export type Entry = [serial: number, value: unknown];

/** For a key that is on the disk, and has been deleted. */
const GONE = null;

interface Stored {
  shelf: Shelf;
  id: number;
  /** Each addition's serial and key, and how many those are. */
  log: Items;
  logged: number;
}

export class Entries {
  size = 0;
  /** All entries, or those that have been used since it came back, since a value may be changed in place. */
  readonly recent = new KeyMap<unknown, Entry | typeof GONE>();
  #added = 0;
  #isShuffled = false;

  #stored: Stored | undefined;

  static unpack([id, size, added, ...rest]: unknown[], shelf: Shelf): Entries {
    const entries = new Entries();
    if (id === 0) for (let i = 0; i < rest.length; i += 2) entries.set(rest[i], rest[i + 1]);
    else {
      [entries.size, entries.#added] = [size as number, added as number];
      entries.#stored = {
        shelf,
        id: id as number,
        logged: rest[0] as number,
        log: Items.unpack(rest.slice(1), shelf),
      };
    }
    return entries;
  }

  pack(shelf: Shelf): unknown[] {
    if (!this.#stored && weigh(this.recent) <= 2 * INLINE_BYTES)
      return [0, 0, 0, ...this.all().flat()];
    const stored =
      this.#stored ??
      this.#log(
        { shelf, id: shelf.newId() },
        this.all().map(([key]) => key),
      );
    for (const [key, entry] of this.recent) {
      if (entry) shelf.set(stored.id, key, entry);
      else shelf.delete(stored.id, key);
    }
    return [stored.id, this.size, this.#added, stored.logged, ...stored.log.pack(shelf)];
  }

  find(key: unknown): Entry | undefined {
    let entry = this.recent.get(key);
    if (entry === undefined && this.#stored) {
      entry = this.#stored.shelf.get(this.#stored.id, key) as Entry | undefined;
      if (entry) this.recent.set(key, entry);
    }
    return entry ?? undefined;
  }

  set(key: unknown, value: unknown): void {
    const entry = this.find(key);
    if (entry) return void (entry[1] = value);
    this.size++;
    this.recent.set(key, [this.#added, value]);
    this.#stored?.log.recent.push(this.#added, key === 0 ? 0 : key);
    if (this.#stored) this.#stored.logged++;
    this.#added++;
  }

  delete(key: unknown): void {
    if (!this.find(key)) return;
    this.size--;
    if (this.#stored) this.recent.set(key, GONE);
    else this.recent.delete(key);
  }

  /** Puts an entry back as it was, in its old place. */
  restore(key: unknown, entry: Entry): void {
    if (!this.find(key)) this.size++;
    this.recent.set(key, entry);
    this.#isShuffled = true;
  }

  /** In the order of adding. */
  all(): [key: unknown, value: unknown][] {
    const stored = this.#stored;
    if (!stored) {
      const entries = [...this.recent] as [unknown, Entry][];
      if (this.#isShuffled) entries.sort(([, a], [, b]) => a[0] - b[0]);
      return entries.map(([key, entry]) => [key, entry[1]]);
    }
    const all: [unknown, unknown][] = [];
    const log = stored.log.all();
    const watch = stored.shelf.watch();
    for (let i = 0; i < log.length; i += 2) {
      const entry = this.find(log[i + 1]);
      if (entry && entry[0] === log[i]) watch.add(weigh(all[all.push([log[i + 1], entry[1]]) - 1]));
    }
    // One that has just been deleted may yet be restored.
    if (stored.logged > 2 * all.length && ![...this.recent.values()].includes(GONE))
      this.#log(
        stored,
        all.map(([key]) => key),
      );
    return all;
  }

  /** Starts the log anew, with keys that are all in `recent`. */
  #log({ shelf, id }: Pick<Stored, 'shelf' | 'id'>, keys: readonly unknown[]): Stored {
    const log = new Items();
    for (const key of keys) log.recent.push(this.recent.get(key)![0], key);
    return (this.#stored = { shelf, id, log, logged: keys.length });
  }
}
