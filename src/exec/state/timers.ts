// The timers of one time domain, in the order in which they fire.

import type { TimeWindow } from '../../core/time.js';
import { Agenda } from '../time/agenda.js';
import type { Cell, SetTimer } from './cell.js';
import { precedes, type TimerQueue } from './timer-queue.js';

export class Timers {
  /** Set once a cell with such a timer has gone to the disk. */
  queue: TimerQueue | undefined;
  readonly #agenda = new Agenda<SetTimer>();

  add(timer: SetTimer, due: number, rank: number): void {
    timer.due = this.#agenda.add(due, timer, rank, timer.serial);
  }

  cancel(timer: SetTimer): void {
    this.#agenda.cancel(timer.due);
  }

  earliest(): number {
    return this.#agenda.earliest();
  }

  /** For a timer whose cell is leaving memory. */
  enqueue(timer: SetTimer, queue: () => TimerQueue): void {
    if (timer.isQueued) return;
    const { due, serial, place, cell } = timer;
    const { start, end } = cell.owner.window;
    (this.queue ??= queue()).add([due!.time, due!.rank, serial, place, start, end, cell.key]);
    this.cancel(timer);
  }

  /** A timer that is due, or else the cell of one that had been replaced. `cellOf` brings a cell back. */
  takeDue(
    time: number,
    cellOf: (key: unknown, window: TimeWindow) => Cell,
  ): SetTimer | Cell | undefined {
    const queued = this.queue?.peek();
    const own = this.#agenda.peek();
    if (!queued || (own && precedes([own.time, own.rank, own.serial], queued)))
      return this.#agenda.takeDue(time);
    if (queued[0] > time) return undefined;
    const [, , serial, place, start, end, key] = this.queue!.shift()!;
    const cell = cellOf(key, { start, end });
    return cell.timers[place]?.serial === serial ? cell.timers[place] : cell;
  }
}
