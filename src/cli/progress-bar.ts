// One line on a terminal, for all the runs that are under way.

import type { Progress } from '../core/options.js';
import { plural } from '../core/text.js';
import { styled } from './terminal.js';
import { clock, size } from './units.js';

/** Quick work shows no bar. */
const DELAY_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 20;

interface Followed extends Progress {
  /** Set once the total has grown, as a stream's does. */
  isOpenEnded: boolean;
}

function progressLine(runs: readonly Followed[], elapsed: number): string {
  const sum = (name: keyof Progress): number => runs.reduce((total, run) => total + run[name], 0);
  const [read, total, rows] = [sum('bytesRead'), sum('bytesTotal'), sum('rows')];
  const done = plural(rows, 'row');
  const perSecond = (count: number): number => Math.round((count * 1000) / elapsed);
  if (total === 0) return `${clock(elapsed)}  ${plural(perSecond(rows), 'row')}/s  ${done}`;
  const rate = `${size(perSecond(read))}/s`;
  if (runs.some(({ isOpenEnded }) => isOpenEnded))
    return `${clock(elapsed)}  ${size(read)}  ${rate}  ${done}`;
  const share = Math.min(1, read / total);
  const bar = '█'.repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, '░');
  // Groupings and sorts go on after the last byte, for a time that the bytes do not tell.
  const left =
    share === 1 ? 'finishing' : share > 0 ? `${clock((elapsed * (1 - share)) / share)} left` : '';
  return `${bar} ${Math.floor(share * 100)}%  ${rate}  ${left}  ${done}`;
}

export class ProgressBar {
  readonly #runs = new Map<object, Followed>();
  readonly #write = process.stderr.write.bind(process.stderr);
  #start = 0;
  #due = 0;
  #timer: NodeJS.Timeout | undefined;
  #isShown = false;
  #isMidLine = false;

  /** Whatever else is written to the terminal must first take the bar away. */
  constructor() {
    for (const stream of [process.stdout, process.stderr].filter(({ isTTY }) => isTTY)) {
      const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
      stream.write = (data: string | Uint8Array, ...rest: unknown[]): boolean => {
        this.clear();
        if (data?.length > 0) this.#isMidLine = data.at(-1) !== '\n' && data.at(-1) !== 0x0a;
        return write(data, ...rest);
      };
    }
  }

  /** Gives the listener for a run's progress. */
  follow(run: object): (progress: Progress) => void {
    if (this.#runs.size === 0) {
      this.#start = performance.now();
      this.#due = this.#start + DELAY_MS;
      this.#timer = setInterval(() => this.#draw(), 2 * REDRAW_MS).unref();
    }
    const followed = { bytesRead: 0, bytesTotal: 0, rows: 0, isOpenEnded: false };
    this.#runs.set(run, followed);
    return (progress) => {
      followed.isOpenEnded ||= followed.bytesTotal > 0 && progress.bytesTotal > followed.bytesTotal;
      Object.assign(followed, progress);
      this.#draw();
    };
  }

  drop(run: object): void {
    this.#runs.delete(run);
    if (this.#runs.size > 0) return;
    clearInterval(this.#timer);
    this.clear();
  }

  clear(): void {
    if (this.#isShown) this.#write('\r\x1b[K');
    this.#isShown = false;
  }

  #draw(): void {
    const now = performance.now();
    if (now < this.#due || this.#isMidLine || this.#runs.size === 0) return;
    this.#due = now + REDRAW_MS;
    // A line that wrapped could not be taken back.
    const width = (process.stderr.columns || 80) - 1;
    const line = progressLine([...this.#runs.values()], now - this.#start).slice(0, width);
    this.#write(`\r${line.replace(/█+/, (filled) => styled('cyan', filled))}\x1b[K`);
    this.#isShown = true;
  }
}
