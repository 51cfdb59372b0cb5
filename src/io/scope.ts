import { setMaxListeners } from 'node:events';
import type { EngineOptions } from '../core/options.js';
import { Pacer } from '../core/pacer.js';
import { printable } from '../core/text.js';
import { Warnings, type WarningCode } from '../core/warnings.js';

/** The lifetime of a run's, a plan's or an inspection's connections and streams. */
export class Scope {
  readonly settings: EngineOptions;
  readonly pacer: Pacer;
  /** Only a run uses up a source that can be read once. */
  readonly isRun: boolean;
  /** Aborts when the scope ends or the run is cancelled. */
  readonly signal: AbortSignal;
  readonly warnings = new Warnings();
  readonly #controller = new AbortController();
  readonly #stop = (): void => this.#controller.abort();
  readonly #cleanUps: (() => void)[] = [];

  constructor(settings: EngineOptions, runSignal?: AbortSignal) {
    this.settings = settings;
    this.isRun = runSignal !== undefined;
    this.signal = this.#controller.signal;
    this.pacer = new Pacer(runSignal ?? settings.signal ?? new AbortController().signal);
    setMaxListeners(0, this.signal);
    this.pacer.signal.addEventListener('abort', this.#stop);
  }

  /** Waits for a source, which may never answer, unless the run is cancelled first. */
  async wait<T>(work: Promise<T>): Promise<T> {
    let wake = (): void => undefined;
    const stopped = new Promise<never>((_, reject) => {
      wake = () => reject(new Error('The run is over.'));
      if (this.signal.aborted || this.pacer.signal.aborted) wake();
    });
    this.signal.addEventListener('abort', wake);
    try {
      return await Promise.race([work, stopped]);
    } finally {
      this.signal.removeEventListener('abort', wake);
      this.pacer.throwIfCancelled();
    }
  }

  /** Of a doubt about a file. A plan or an inspection stays quiet. */
  warn(code: WarningCode, place: string, text: string, subject?: string): void {
    if (this.isRun) this.warnings.add(code, `${printable(place)}: ${text}.`, subject);
  }

  onEnd(cleanUp: () => void): void {
    this.#cleanUps.push(cleanUp);
  }

  end(): void {
    this.pacer.signal.removeEventListener('abort', this.#stop);
    this.#stop();
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp();
  }
}
