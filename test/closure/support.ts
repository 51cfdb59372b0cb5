import { runInThisContext } from 'node:vm';
import { expect } from 'vitest';
import * as b from '../../src/index.js';

export const INPUT = Array.from({ length: 60 }, (_, i) => i);

export const numbers = (options = {}) =>
  b.Pipeline.create({ workers: 2, partitionBytes: 40, ...options }).apply(b.Create.from(INPUT));

/**
 * `body` returns the functions of a chain of maps, and may add `state`, which must end the same.
 * It is run twice: for the default runner, and for the direct one.
 */
export async function compare(body: string, prologue = '"use strict";') {
  const build = runInThisContext(
    `${prologue} (b, require) => { let state; const fns = (() => { ${body} })(); return [[fns].flat(), () => state?.()]; }`,
  );
  const run = async (options) => {
    const [fns, state] = build(b, (name: string) => process.getBuiltinModule(name));
    const { elements, result } = await fns
      .reduce(
        (input, fn) => (typeof fn === 'function' ? input.map(fn) : input.apply(fn)),
        numbers(options),
      )
      .toArrayWithResult();
    return { plan: result.plan, outcome: [elements, state()] };
  };
  const [actual, expected] = [await run({}), await run({ runner: 'direct' })];
  expect(actual.outcome, body).toEqual(expected.outcome);
  return actual.plan as b.Plan;
}
