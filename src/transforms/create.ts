import { elementWise } from '../api/pcollection.js';
import { RootTransform, type Pipeline } from '../api/pipeline.js';
import { Composite } from '../api/transform.js';
import { FUNCTION, checkOptions, duration } from '../core/check.js';
import { BeamfuseError, invalidArgument } from '../core/errors.js';
import type { StreamEvent } from '../core/graph.js';
import { describe } from '../core/text.js';
import { toTimestamp } from '../core/time.js';
import type { Source } from './types.js';

type Values<T> = Iterable<T> | AsyncIterable<T>;

const consumed = new WeakSet<object>();

/** An iterator, a Node stream or a web stream: reading it again would quietly give nothing. */
function isReadOnce(values: object): boolean {
  return ['next', 'pipe', 'getReader', 'on'].some(
    (name) => typeof Reflect.get(values, name) === 'function',
  );
}

function openOnce<T>(values: Values<T>): Values<T> {
  if (consumed.has(values)) {
    throw new BeamfuseError(
      'SOURCE_CONSUMED',
      'Create was given a generator or a stream, which has already been read. ' +
        'Pass an array, or get all results from one run with pipeline.collect.',
    );
  }
  if (isReadOnce(values)) consumed.add(values);
  return values;
}

function checkIterable(taker: string, values: unknown): void {
  if (
    typeof values === 'object' &&
    values !== null &&
    (Symbol.iterator in values || Symbol.asyncIterator in values)
  )
    return;
  throw invalidArgument(
    `${taker} takes an iterable, but got ${describe(values)}. For one value, use Create.of.`,
  );
}

export interface Timestamped<T> {
  value: T;
  timestamp: number | Date;
}

export interface UnboundedOptions<T> {
  timestamp?: (element: T) => number | Date | PromiseLike<number | Date>;
  /** How far out of order elements may come and still be on time. */
  maxDelay?: number;
}

export const Create = {
  of<T>(...values: T[]): Source<T> {
    return Create.from(values);
  },

  /** A generator or a stream serves one run only. */
  from<T>(values: Values<T>): Source<T> {
    checkIterable('Create.from', values);
    const isArray = Array.isArray(values) || ArrayBuffer.isView(values);
    const array = isArray ? (values as unknown[]) : undefined;
    return new RootTransform('Create', { kind: 'create', open: () => openOnce(values), array });
  },

  timestamped<T>(values: Values<Timestamped<T>>): Source<T> {
    const pairs = Create.from(values);
    return new Composite('Create', (pipeline: Pipeline) =>
      pairs
        .expand(pipeline)
        .apply(
          elementWise<Timestamped<T>, Timestamped<T>>('stamp', {
            fn: (pair: Timestamped<T>) => pair.timestamp,
          }),
        )
        .apply(
          'Values',
          elementWise<Timestamped<T>, T>('map', { fn: (pair: Timestamped<T>) => pair.value }),
        ),
    );
  },

  /**
   * An endless source, for the direct runner. Its watermark stays `maxDelay` behind the latest
   * timestamp. Without `timestamp`, an element has the time at which it came.
   */
  unbounded<T>(values: Values<T>, options: UnboundedOptions<T> = {}): Source<T> {
    checkIterable('Create.unbounded', values);
    checkOptions('Create.unbounded', options, { timestamp: FUNCTION, maxDelay: duration(0) });
    const { timestamp: timeOf = () => Date.now(), maxDelay = 0 } = options;
    async function* events(source: Values<T>): AsyncGenerator<StreamEvent> {
      for await (const value of source) {
        const timestamp = toTimestamp(await timeOf(value));
        yield {
          kind: 'elements',
          elements: [{ value, timestamp }],
          watermark: timestamp - maxDelay,
        };
      }
    }
    return new RootTransform('Create.unbounded', {
      kind: 'stream',
      open: () => events(openOnce(values)),
      scripted: false,
      lag: options.timestamp ? undefined : maxDelay,
    });
  },
};
