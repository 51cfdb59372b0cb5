import { RootTransform } from '../api/pipeline.js';
import { BeamfuseError, invalidArgument } from '../core/errors.js';
import { describe } from '../core/text.js';
import type { Source } from './types.js';

type Values<T> = Iterable<T> | AsyncIterable<T>;

const consumed = new WeakSet<object>();

/** An iterator, a Node stream or a web stream: reading it again would quietly give nothing. */
function isReadOnce(values: object): boolean {
  return ['next', 'pipe', 'getReader', 'on'].some(
    (name) => typeof Reflect.get(values, name) === 'function',
  );
}

function open<T>(values: Values<T>): Values<T> {
  if (consumed.has(values)) {
    throw new BeamfuseError(
      'SOURCE_CONSUMED',
      'Create.from was given a generator or a stream, which has already been read. ' +
        'Pass an array, or get all results from one run with pipeline.collect.',
    );
  }
  if (isReadOnce(values)) consumed.add(values);
  return values;
}

export const Create = {
  of<T>(...values: T[]): Source<T> {
    return Create.from(values);
  },

  /** A generator or a stream serves one run only. */
  from<T>(values: Values<T>): Source<T> {
    const isIterable =
      typeof values === 'object' &&
      values !== null &&
      (Symbol.iterator in values || Symbol.asyncIterator in values);
    if (!isIterable) {
      throw invalidArgument(
        `Create.from takes an iterable, but got ${describe(values)}. For one value, use Create.of.`,
      );
    }
    const array = Array.isArray(values) ? (values as unknown[]) : undefined;
    return new RootTransform('Create', { kind: 'create', open: () => open(values), array });
  },
};
