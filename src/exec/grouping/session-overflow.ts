// Sessions that outgrow memory. Their pieces are sorted by key and time to find the final windows,
// and back into input order for an ordinary table.

import { encodeKey } from '../../core/keys.js';
import type { Pacer } from '../../core/pacer.js';
import type { Push } from '../../core/pending.js';
import { TIMELESS, type TimeWindow } from '../../core/time.js';
import { Backlog } from '../../spill/backlog.js';
import type { Store } from '../../spill/store.js';
import { ValueSorter } from '../../spill/value-sorter.js';
import type { Table } from './barrier.js';

type Piece = [key: unknown, start: number, end: number, serial: number, content: unknown];

export class SessionOverflow {
  readonly #store: Store;
  readonly #pacer: Pacer | undefined;
  readonly #byTime: ValueSorter<Piece>;

  constructor(store: Store, pacer: Pacer | undefined) {
    this.#store = store;
    this.#pacer = pacer;
    this.#byTime = new ValueSorter(store);
  }

  add(key: unknown, { start, end }: TimeWindow, serial: number, content: unknown): void {
    this.#byTime.add([encodeKey(key), start], [key, start, end, serial, content]);
  }

  async drain(table: Table, emit: Push): Promise<void> {
    const next = await (await this.#merged()).finish(this.#pacer);
    for (let piece = next(); piece; piece = next()) {
      const [key, start, end, , content] = piece;
      const pending = table.absorb(key, { start, end }, content) ?? this.#pacer?.tick();
      if (pending) await pending;
    }
    await table.drain(emit);
  }

  /** The pieces by serial, each with its session's window. */
  async #merged(): Promise<ValueSorter<Piece>> {
    const bySerial = new ValueSorter<Piece>(this.#store);
    const open = new Backlog(this.#store);
    const next = await this.#byTime.finish(this.#pacer);
    for (let piece = next(); piece;) {
      let [key, start, end] = piece;
      const text = encodeKey(key);
      do {
        end = Math.max(end, piece[2]);
        open.push(piece[4], TIMELESS, piece[3]);
        const pause = this.#pacer?.tick();
        if (pause) await pause;
        piece = next();
      } while (piece && piece[1] < end && encodeKey(piece[0]) === text);
      for (let held; (held = open.shift());) {
        bySerial.add([held.way], [key, start, end, held.way, held.element]);
        const pause = this.#pacer?.tick();
        if (pause) await pause;
      }
    }
    return bySerial;
  }
}
