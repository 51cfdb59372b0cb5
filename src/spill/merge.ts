import { RunCursor, compareKeys, type Run } from './records.js';

/** Reads sorted runs as one, and frees them. Of equal keys, the earlier run's come first. */
export class Merge {
  readonly #cursors: RunCursor[];
  /** A tournament: the loser of each match, under the winner at 0. */
  readonly #losers: Int32Array;
  #hasStarted = false;

  constructor(runs: readonly Run[], blockBytes: number) {
    this.#cursors = runs.map((run) => new RunCursor(run, blockBytes, true));
    this.#losers = new Int32Array(runs.length);
  }

  /** The cursor of the next record, which is valid until the next call. */
  next(): RunCursor | undefined {
    const cursors = this.#cursors;
    const losers = this.#losers;
    if (cursors.length === 0) return undefined;
    let winner = losers[0]!;
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      for (const cursor of cursors) cursor.next();
      winner = this.#play(1);
    } else if (!cursors[winner]!.isOver) {
      cursors[winner]!.next();
      for (let match = (winner + cursors.length) >> 1; match > 0; match >>= 1) {
        const other = losers[match]!;
        if (this.#beats(other, winner)) {
          losers[match] = winner;
          winner = other;
        }
      }
    }
    losers[0] = winner;
    return cursors[winner]!.isOver ? undefined : cursors[winner];
  }

  #play(match: number): number {
    if (match >= this.#cursors.length) return match - this.#cursors.length;
    const [a, b] = [this.#play(2 * match), this.#play(2 * match + 1)];
    const [winner, loser] = this.#beats(a, b) ? [a, b] : [b, a];
    this.#losers[match] = loser;
    return winner;
  }

  #beats(one: number, other: number): boolean {
    const a = this.#cursors[one]!;
    const b = this.#cursors[other]!;
    if (a.isOver || b.isOver) return b.isOver;
    if (a.prefix !== b.prefix) return a.prefix < b.prefix;
    return (compareKeys(a.view, a.start, b.view, b.start, 4) || one - other) < 0;
  }
}
