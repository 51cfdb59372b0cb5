// The timers of cells that have gone to the disk, earliest first. One that has been set again since
// stays here, and is known by its serial.

import type { Pacer } from '../../core/pacer.js';
import type { Store } from '../../spill/store.js';
import { ValueSorter } from '../../spill/value-sorter.js';

/** The first three give the order. */
export type Queued = [
  due: number,
  rank: number,
  serial: number,
  place: number,
  start: number,
  end: number,
  key: unknown,
];

interface Source {
  head: Queued;
  next: () => Queued | undefined;
  /** How often its timers have been merged. */
  level: number;
}

/** Timers that fire can set others, which come in batches. So many of a level are merged into one. */
const MOST_PER_LEVEL = 8;

export function precedes(a: readonly [number, number, number, ...unknown[]], b: typeof a): boolean {
  return (a[0] - b[0] || a[1] - b[1] || a[2] - b[2]) < 0;
}

function earliestOf(sources: readonly Source[]): Source | undefined {
  let best: Source | undefined;
  for (const source of sources) if (!best || precedes(source.head, best.head)) best = source;
  return best;
}

function shiftFrom(sources: Source[]): Queued | undefined {
  const source = earliestOf(sources);
  if (!source) return undefined;
  const { head } = source;
  const next = source.next();
  if (next) source.head = next;
  else sources.splice(sources.indexOf(source), 1);
  return head;
}

export class TimerQueue {
  readonly #added: ValueSorter<Queued>;
  readonly #pacer: Pacer | undefined;
  #sources: Source[] = [];

  constructor(store: Store, pacer: Pacer | undefined) {
    this.#added = new ValueSorter(store);
    this.#pacer = pacer;
  }

  /** Whether `sort` must be called before the next is read. */
  get isUnsorted(): boolean {
    return !this.#added.isEmpty;
  }

  add(timer: Queued): void {
    this.#added.add([timer[0], timer[1], timer[2]], timer);
  }

  async sort(): Promise<void> {
    for (let level = 0; this.isUnsorted; level++) {
      const next = await this.#added.finish(this.#pacer);
      this.#sources.push({ head: next()!, next, level });
      const peers = this.#sources.filter((source) => source.level === level);
      if (peers.length < MOST_PER_LEVEL) return;
      this.#sources = this.#sources.filter((source) => source.level !== level);
      for (let timer; (timer = shiftFrom(peers)); await this.#pacer?.tick()) this.add(timer);
    }
  }

  peek(): Queued | undefined {
    return earliestOf(this.#sources)?.head;
  }

  shift(): Queued | undefined {
    return shiftFrom(this.#sources);
  }
}
