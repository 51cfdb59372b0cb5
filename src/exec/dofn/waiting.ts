import { windowKey, type Moment, type TimeWindow } from '../../core/time.js';

interface Waiters {
  window: TimeWindow;
  elements: [element: unknown, moment: Moment][];
  earliest: number;
}

/** Elements whose side inputs, which come from a stream, have nothing for their window yet. */
export class WaitingRoom {
  readonly #byWindow = new Map<string, Waiters>();

  has(window: TimeWindow): boolean {
    return this.#byWindow.size > 0 && this.#byWindow.has(windowKey(window));
  }

  add(element: unknown, moment: Moment): void {
    const { window, timestamp } = moment;
    const waiters = this.#byWindow.get(windowKey(window)) ?? {
      window,
      elements: [],
      earliest: Infinity,
    };
    this.#byWindow.set(windowKey(window), waiters);
    waiters.elements.push([element, moment]);
    waiters.earliest = Math.min(waiters.earliest, timestamp);
  }

  /** Takes out the elements of the windows that are ready, each window's in order. */
  *release(isReady: (window: TimeWindow) => boolean): Generator<Waiters['elements'][number]> {
    for (const [key, { window, elements }] of this.#byWindow) {
      if (!isReady(window)) continue;
      this.#byWindow.delete(key);
      yield* elements;
    }
  }

  earliest(): number {
    let earliest = Infinity;
    for (const waiters of this.#byWindow.values()) earliest = Math.min(earliest, waiters.earliest);
    return earliest;
  }
}
