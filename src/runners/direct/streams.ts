// Runs the unbounded part of a graph: event by event, each followed by its effect on the watermarks.

import { stepFailure } from '../../core/errors.js';
import type { Step, StreamEvent } from '../../core/graph.js';
import { GLOBAL_WINDOW } from '../../core/time.js';
import type { RunContext } from '../runner.js';

/** The longest that setTimeout can wait. */
const MAX_SLEEP_MS = 2 ** 31 - 1;

/** How often a watermark that follows the wall clock moves while its source is silent. */
const TICK_MS = 50;

interface Stream {
  step: Step;
  lag: number | undefined;
  events: AsyncIterator<StreamEvent>;
  watermark: number;
  /** Whether `next` has been called and its outcome not yet handled. */
  asked: boolean;
}

type Arrival = { stream: Stream } & ({ next: IteratorResult<StreamEvent> } | { error: unknown });

class StreamRun {
  readonly #streams: Stream[];
  readonly #steps: readonly Step[];
  readonly #run: RunContext;
  readonly #arrivals: Arrival[] = [];
  #wake: () => void = () => undefined;

  constructor(roots: readonly Step[], steps: readonly Step[], run: RunContext) {
    this.#streams = roots.flatMap((step) =>
      step.operation.kind === 'stream'
        ? {
            step,
            lag: step.operation.lag,
            events: step.operation.open(),
            watermark: -Infinity,
            asked: false,
          }
        : [],
    );
    this.#steps = steps;
    this.#run = run;
  }

  async run(): Promise<void> {
    const { pacer, lifecycle, progress, chain } = this.#run;
    const wake = (): void => this.#wake();
    pacer.signal.addEventListener('abort', wake);
    try {
      while (this.#streams.some(({ watermark }) => watermark < Infinity)) {
        await pacer.pause();
        for (const stream of this.#streams) {
          if (!chain.wantsMore(stream.step.id)) stream.watermark = Infinity;
          else if (stream.watermark < Infinity && !stream.asked) this.#ask(stream);
        }
        if (
          this.#arrivals.length === 0 &&
          this.#streams.some(({ watermark }) => watermark < Infinity)
        )
          await this.#sleep();
        pacer.throwIfCancelled();
        await lifecycle.startBundle(this.#steps);
        const arrival = this.#arrivals.shift();
        if (arrival && arrival.stream.watermark < Infinity) await this.#handle(arrival);
        await this.#propagate();
        progress.advance(0);
      }
    } finally {
      pacer.signal.removeEventListener('abort', wake);
      for (const { events, asked } of this.#streams) {
        const closed = Promise.resolve(events.return?.()).catch(() => undefined);
        // A source that is waiting for its next element may wait for ever.
        if (!asked) await closed;
      }
    }
  }

  #ask(stream: Stream): void {
    stream.asked = true;
    const arrive = (arrival: Arrival): void => {
      this.#arrivals.push(arrival);
      this.#wake();
    };
    stream.events.next().then(
      (next) => arrive({ stream, next }),
      (error: unknown) => arrive({ stream, error }),
    );
  }

  /** Until an event arrives, or something is due by the wall clock. */
  async #sleep(): Promise<void> {
    const { timed, environment } = this.#run.chain;
    const tick = this.#streams.some(({ lag }) => lag !== undefined)
      ? Date.now() + TICK_MS
      : Infinity;
    const due = Math.min(tick, ...[...timed.values()].map((step) => step.nextDue()));
    let timeout: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      if (due === Infinity || environment.clock.scripted !== undefined) return;
      timeout = setTimeout(resolve, Math.min(Math.max(0, due - Date.now()), MAX_SLEEP_MS));
    });
    clearTimeout(timeout);
    if (this.#arrivals.length > 0) return;
    for (const stream of this.#streams) {
      if (stream.lag !== undefined)
        stream.watermark = Math.max(stream.watermark, Date.now() - stream.lag);
    }
  }

  async #handle(arrival: Arrival): Promise<void> {
    const { stream } = arrival;
    const { environment, outputs } = this.#run.chain;
    stream.asked = false;
    if ('error' in arrival) throw stepFailure(stream.step.name, arrival.error);
    const event = arrival.next.done ? undefined : arrival.next.value;
    if (!event) stream.watermark = Infinity;
    else if (event.kind === 'clock') environment.clock.scripted! += event.advance;
    else {
      for (const { value, timestamp } of event.elements) {
        await environment.cursor.pushAt(
          { timestamp, window: GLOBAL_WINDOW },
          outputs[stream.step.id]!,
          value,
        );
      }
      stream.watermark = Math.max(stream.watermark, event.watermark ?? -Infinity);
    }
  }

  /** In graph order, so that what a step emits gets to the next before the watermark does. */
  async #propagate(): Promise<void> {
    const { timed, parDos, environment } = this.#run.chain;
    const watermarks = new Map(this.#streams.map(({ step, watermark }) => [step.id, watermark]));
    for (const { id, inputs, operation } of this.#steps) {
      if (inputs.length === 0) continue;
      // Bounded inputs have ended.
      const watermark = Math.min(...inputs.map((input) => watermarks.get(input) ?? Infinity));
      if (operation.kind === 'view') environment.views.get(operation.view)!.watermark = watermark;
      await timed.get(id)?.advance(watermark, environment.clock.now());
      await parDos.get(id)?.finishBundle();
      watermarks.set(id, Math.min(watermark, timed.get(id)?.hold() ?? Infinity));
    }
  }
}

export function runStreams(
  roots: readonly Step[],
  steps: readonly Step[],
  run: RunContext,
): Promise<void> {
  return new StreamRun(roots, steps, run).run();
}
