// One key's windows, sorted by end and then by start. They are kept in chunks, because an insertion
// into one long array moves all that follows it, and input may come in any order.

import type { TimeWindow } from '../../core/time.js';

const MOST_IN_CHUNK = 256;

/** The first place whose window is not before `bound`. */
function search(count: number, windowAt: (place: number) => TimeWindow, bound: TimeWindow): number {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    const { start, end } = windowAt(middle);
    if (end < bound.end || (end === bound.end && start < bound.start)) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class WindowList<T extends { window: TimeWindow }> {
  /** None is empty, unless it is the only one. */
  readonly #chunks: T[][] = [[]];

  get isEmpty(): boolean {
    return this.#chunks[0]!.length === 0;
  }

  toArray(): T[] {
    return this.#chunks.flat();
  }

  /** The items from the first that is not before `bound`, for as long as `test` holds. */
  takeWhile(bound: TimeWindow, test: (window: TimeWindow) => boolean): T[] {
    const found: T[] = [];
    for (let [chunk, at] = this.#find(bound); chunk < this.#chunks.length; chunk++, at = 0) {
      for (const items = this.#chunks[chunk]!; at < items.length; at++) {
        if (!test(items[at]!.window)) return found;
        found.push(items[at]!);
      }
    }
    return found;
  }

  /** Its window may change later, if that keeps its place. */
  insert(item: T): void {
    const [chunk, at] = this.#find(item.window);
    const items = this.#chunks[chunk]!;
    items.splice(at, 0, item);
    if (items.length > MOST_IN_CHUNK)
      this.#chunks.splice(chunk + 1, 0, items.splice(MOST_IN_CHUNK / 2));
  }

  remove(item: T): void {
    const [chunk, at] = this.#find(item.window);
    const items = this.#chunks[chunk]!;
    items.splice(at, 1);
    if (items.length === 0 && this.#chunks.length > 1) this.#chunks.splice(chunk, 1);
  }

  #find(bound: TimeWindow): [chunk: number, at: number] {
    const chunks = this.#chunks;
    const chunk = search(chunks.length - 1, (i) => chunks[i]!.at(-1)!.window, bound);
    const items = chunks[chunk]!;
    return [chunk, search(items.length, (i) => items[i]!.window, bound)];
  }
}
