import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WindowList } from '../../src/exec/grouping/window-list.js';
import { runs } from '../support/index.js';

test('a list of thousands of windows stays sorted through insertions and removals', () => {
  const order = fc.constantFrom(1, 2999, 7, 1009);
  fc.assert(
    fc.property(order, order, fc.nat(3000), fc.nat(3000), (adding, removing, removed, from) => {
      const items = Array.from({ length: 3000 }, (_, i) => ({
        window: { start: i % 3, end: 10 + Math.floor(i / 3) },
      }));
      const inOrder = (stride: number) => items.map((_, i) => items[(i * stride) % 3000]!);
      const list = new WindowList<(typeof items)[0]>();
      for (const item of inOrder(adding)) list.insert(item);
      const gone = new Set(inOrder(removing).slice(0, removed));
      for (const item of gone) list.remove(item);

      const kept = items.filter((item) => !gone.has(item));
      expect([list.toArray(), list.isEmpty]).toEqual([kept, kept.length === 0]);
      const bound = { start: from % 3, end: 10 + Math.floor(from / 3) };
      const isNear = ({ end }: typeof bound) => end < bound.end + 200;
      expect(list.takeWhile(bound, isNear)).toEqual(
        items.slice(from).filter((item) => !gone.has(item) && isNear(item.window)),
      );
    }),
    runs(60),
  );
});
