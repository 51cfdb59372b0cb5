import TinyQueue from 'tinyqueue';

export interface Appointment<T> {
  readonly time: number;
  readonly item: T;
  /** Orders appointments of one time, before the order in which they were made. */
  readonly rank: number;
  readonly serial: number;
  open: boolean;
}

function compare<T>(a: Appointment<T>, b: Appointment<T>): number {
  return a.time - b.time || a.rank - b.rank || a.serial - b.serial;
}

/** Cancelled appointments are cleared out when they outnumber the rest by this many. */
const SLACK = 64;

/** Things to do, earliest first. */
export class Agenda<T> {
  #queue = new TinyQueue<Appointment<T>>([], compare);
  #open = 0;
  #made = 0;

  add(time: number, item: T, rank = 0, serial = this.#made++): Appointment<T> {
    const appointment = { time, item, rank, serial, open: true };
    this.#queue.push(appointment);
    this.#open++;
    return appointment;
  }

  cancel(appointment: Appointment<T> | undefined): void {
    if (!appointment?.open) return;
    appointment.open = false;
    if (--this.#open * 2 + SLACK < this.#queue.length) {
      this.#queue = new TinyQueue(
        this.#queue.data.filter(({ open }) => open),
        compare,
      );
    }
  }

  peek(): Appointment<T> | undefined {
    while (this.#queue.peek()?.open === false) this.#queue.pop();
    return this.#queue.peek();
  }

  /** Infinity if there is nothing. */
  earliest(): number {
    return this.peek()?.time ?? Infinity;
  }

  takeDue(time: number): T | undefined {
    if (this.earliest() > time || this.#open === 0) return undefined;
    const appointment = this.#queue.pop()!;
    this.cancel(appointment);
    return appointment.item;
  }
}
