import { expect, test } from 'vitest';
import { plainStep, type Step } from '../../src/core/graph.js';
import { orderStages } from '../../src/plan/order-stages.js';

type Outline = [kind: string, inputs?: number[], sides?: number[]];

const graphOf = (outlines: Outline[]): Step[] =>
  outlines.map(([kind, inputs = [], sides = []], id) => ({
    ...plainStep(id, String(id), inputs, { kind } as any),
    sides,
  }));

const rootsOf = (...outlines: Outline[]) =>
  orderStages(graphOf(outlines)).order.map(({ name }) => name);

test("a side input's stage goes first, and the rest keep their order", () => {
  expect(rootsOf(['create'], ['create'], ['create'], ['view', [2]], ['parDo', [0], [3]])).toEqual([
    '1',
    '2',
    '0',
  ]);
});

test('only a reader whose own stage feeds its side input is held', () => {
  expect(
    rootsOf(
      ['create'],
      ['create'],
      ['view', [1]],
      ['parDo', [0, 1], [2]],
      ['map', [0]],
      ['parDo', [4], [2]],
    ),
  ).toEqual(['1', '0', '3/Wait for side inputs']);
});

test('the work grows in step with a chain of Flattens and held readers', () => {
  const reads = (links: number): number => {
    const outlines: Outline[] = [['create']];
    for (let last = 0; last < links * 4; last += 4)
      outlines.push(
        ['create'],
        ['flatten', [last, last + 1]],
        ['view', [last + 2]],
        ['parDo', [last + 2], [last + 3]],
      );
    let count = 0;
    const operation = (kind: string): any => ({
      get kind() {
        return (count++, kind);
      },
    });
    const graph = graphOf(outlines).map((step) => ({
      ...step,
      operation: operation(step.operation.kind),
    }));
    expect(orderStages(graph).order).toHaveLength(2 * links + 1);
    return count;
  };
  expect(reads(200)).toBeLessThan(5 * reads(50));
});
