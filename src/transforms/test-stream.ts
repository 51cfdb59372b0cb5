import type { PCollection } from '../api/pcollection.js';
import { RootTransform, type Pipeline } from '../api/pipeline.js';
import { PTransform } from '../api/transform.js';
import { check, duration } from '../core/check.js';
import { invalidArgument, messageOf } from '../core/errors.js';
import type { StreamEvent } from '../core/graph.js';
import { toTimestamp } from '../core/time.js';
import type { Timestamped } from './create.js';

function checkedTime(time: unknown): number {
  try {
    return toTimestamp(time);
  } catch (error) {
    throw invalidArgument(`In a TestStream, ${messageOf(error)}`);
  }
}

/** Newest first. Each call adds a link, and leaves the stream that it was made on as it was. */
interface Script {
  event: StreamEvent;
  before: Script | undefined;
}

/** A scripted unbounded source, for the direct runner. Processing time starts at 0. */
export class TestStream<T = never> extends PTransform<Pipeline, PCollection<T>> {
  readonly #script: Script | undefined;
  readonly #watermark: number;

  private constructor(script: Script | undefined, watermark: number) {
    super();
    this.#script = script;
    this.#watermark = watermark;
  }

  static create<T = never>(): TestStream<T> {
    return new TestStream(undefined, -Infinity);
  }

  addElements<Added>(...added: Timestamped<Added>[]): TestStream<T | Added> {
    const elements = added.map((element) => ({
      value: element?.value,
      timestamp: checkedTime(element?.timestamp),
    }));
    return this.#then({ kind: 'elements', elements });
  }

  advanceWatermarkTo(time: number | Date): TestStream<T> {
    const watermark = time === Infinity ? time : checkedTime(time);
    if (watermark < this.#watermark)
      throw invalidArgument(`A watermark cannot go back, from ${this.#watermark} to ${watermark}.`);
    return this.#then({ kind: 'elements', elements: [], watermark }, watermark);
  }

  /** By this much, not to it. */
  advanceProcessingTime(milliseconds: number): TestStream<T> {
    check('The advance of processing time', milliseconds, duration(0));
    return this.#then({ kind: 'clock', advance: milliseconds });
  }

  /** The end of the script does the same. */
  advanceWatermarkToInfinity(): TestStream<T> {
    return this.advanceWatermarkTo(Infinity);
  }

  override get defaultName(): string {
    return 'TestStream';
  }

  expand(pipeline: Pipeline): PCollection<T> {
    const events: StreamEvent[] = [];
    for (let link = this.#script; link; link = link.before) events.push(link.event);
    events.reverse();
    async function* open(): AsyncGenerator<StreamEvent> {
      yield* events;
    }
    return new RootTransform<T>('TestStream', { kind: 'stream', open, scripted: true }).expand(
      pipeline,
    );
  }

  #then<Next>(event: StreamEvent, watermark = this.#watermark): TestStream<Next> {
    if (this.#watermark === Infinity)
      throw invalidArgument('A TestStream has ended once its watermark is at infinity.');
    return new TestStream({ event, before: this.#script }, watermark);
  }
}
