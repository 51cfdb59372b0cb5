import { BeamfuseError, messageOf } from '../core/errors.js';
import type { Progress } from '../core/options.js';
import type { Reading } from '../io/reading.js';
import type { Stage } from '../plan/stage.js';

const INTERVAL_MS = 100;
const WAITING_INTERVAL_MS = 250;

/** Tells `onProgress` how far a run has come. */
export class ProgressMeter {
  readonly #listener: ((progress: Progress) => void) | undefined;
  readonly #sources: number[];
  readonly #emitted: readonly ArrayLike<number>[];
  readonly #readings: Reading[];
  #bytesRead = 0;
  #due = 0;

  /** `emitted` are the live counts of each step's results. */
  constructor(
    listener: ((progress: Progress) => void) | undefined,
    stages: readonly Stage[],
    emitted: readonly ArrayLike<number>[],
  ) {
    this.#readings = stages.flatMap(({ source }) =>
      source.kind === 'files' ? source.reading : [],
    );
    const steps = stages.flatMap(({ root, source }) =>
      source.kind === 'streams' ? source.roots : root,
    );
    this.#listener = listener;
    this.#sources = steps.filter((step) => step.inputs.length === 0).map(({ id }) => id);
    this.#emitted = emitted;
  }

  /** `bytes` are of local files that are read in parts. A read counts the others itself. */
  advance(bytes: number): void {
    this.note(bytes);
    if (this.#listener && performance.now() >= this.#due) this.report();
  }

  /** The same, from where no error can be thrown. */
  note(bytes: number): void {
    this.#bytesRead += bytes;
  }

  /** Goes on reporting while other processes work. `work` must have no effects here, since a listener's error does not stop it. */
  async during<T>(work: Promise<T>): Promise<T> {
    if (!this.#listener) return work;
    let timer: NodeJS.Timeout | undefined;
    const failed = new Promise<never>((_, reject) => {
      timer = setInterval(
        () =>
          void Promise.resolve()
            .then(() => this.report())
            .catch(reject),
        WAITING_INTERVAL_MS,
      );
    });
    return Promise.race([work, failed]).finally(() => clearInterval(timer));
  }

  report(): void {
    this.#due = performance.now() + INTERVAL_MS;
    const rows = this.#sources
      .flatMap((id) => this.#emitted.map((counts) => counts[id]!))
      .reduce((a, b) => a + b, 0);
    const total = (name: 'bytesRead' | 'bytesTotal'): number =>
      this.#readings.reduce((sum, reading) => sum + reading[name], 0);
    try {
      this.#listener?.({
        // On a cluster, the top of a file is read here as well as by a task.
        bytesRead: Math.min(this.#bytesRead + total('bytesRead'), total('bytesTotal')),
        bytesTotal: total('bytesTotal'),
        rows,
      });
    } catch (cause) {
      throw new BeamfuseError('USER_CODE', `onProgress failed: ${messageOf(cause)}`, { cause });
    }
  }
}
