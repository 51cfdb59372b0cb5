import { inspect, isDeepStrictEqual } from 'node:util';
import { checkCollection, type PCollection } from '../api/pcollection.js';
import { FUNCTION, check } from '../core/check.js';
import { InvalidElement } from '../core/errors.js';
import { plural, printable } from '../core/text.js';
import { globalCombine, ofUser, type CombineFn } from './combine.js';
import { GlobalWindows, Window } from './window.js';

/** Each check is about the elements of all windows and panes together, and fails the run. */
export interface Assertion<T> {
  /** Elements are compared deeply, and counted. */
  containsInAnyOrder(expected: Iterable<T>): Assertion<T>;
  /** Fails if `test` throws or returns false. */
  satisfies(test: (elements: T[]) => unknown): Assertion<T>;
  empty(): Assertion<T>;
}

const MAX_LISTED = 10;

/** Gathers all elements, in input order, and hands them to `finish`. */
function gatherAll<T>(finish: (elements: T[]) => void | Promise<void>): CombineFn<T, T[], void> {
  return {
    createAccumulator: () => [],
    addInput: (elements, element) => (elements.push(element), elements),
    mergeAccumulators: (parts) => parts.flat(),
    extractOutput: finish,
  };
}

function list(elements: readonly unknown[]): string {
  return printable(
    inspect(elements, {
      depth: 4,
      maxArrayLength: MAX_LISTED,
      breakLength: Infinity,
      compact: true,
    }),
  );
}

function compare(actual: readonly unknown[], expected: readonly unknown[]): void {
  // Only elements that print alike can be equal, which spares comparing all pairs.
  const print = (element: unknown): string =>
    inspect(element, { sorted: true, depth: null, maxArrayLength: null, customInspect: false });
  const wanted = new Map<string, unknown[]>();
  for (const element of expected) {
    const key = print(element);
    if (!wanted.has(key)) wanted.set(key, []);
    wanted.get(key)!.push(element);
  }
  const unexpected = actual.filter((element) => {
    const alike = wanted.get(print(element)) ?? [];
    const index = alike.findIndex((other) => isDeepStrictEqual(element, other));
    if (index >= 0) alike.splice(index, 1);
    return index < 0;
  });
  const missing = [...wanted.values()].flat();
  if (missing.length + unexpected.length === 0) return;
  const problems = [
    ...(missing.length > 0 ? [`lacks ${plural(missing.length, 'element')}, ${list(missing)}`] : []),
    ...(unexpected.length > 0
      ? [`has ${plural(unexpected.length, 'unexpected element')}, ${list(unexpected)}`]
      : []),
  ];
  throw new InvalidElement(`the collection ${problems.join(', and ')}.`, 'ASSERTION_FAILED');
}

export const PAssert = {
  that<T>(subject: PCollection<T>): Assertion<T> {
    checkCollection('PAssert.that', subject);
    const add = (test: (elements: T[]) => void | Promise<void>): Assertion<T> => {
      const checking = globalCombine('Check', {
        ...ofUser(gatherAll(test)),
        pinned: 'it is an assertion',
      });
      const last = subject.apply('PAssert', (input) =>
        input.apply(Window.into(new GlobalWindows())).apply(checking),
      );
      subject.pipeline.builder.addAssertion(subject.id, last.id);
      return assertion;
    };
    const assertion: Assertion<T> = {
      containsInAnyOrder(expected) {
        const wanted = [...expected];
        return add((elements) => compare(elements, wanted));
      },
      satisfies(test) {
        check('The function given to satisfies', test, FUNCTION);
        return add(async (elements) => {
          if ((await test(elements)) !== false) return;
          throw new InvalidElement(
            `the function given to satisfies returned false for ${list(elements)}.`,
            'ASSERTION_FAILED',
          );
        });
      },
      empty: () => assertion.containsInAnyOrder([]),
    };
    return assertion;
  },
};
