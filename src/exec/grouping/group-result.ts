import type { GroupOperation } from '../../core/graph.js';
import type { KV } from '../../core/kv.js';
import { naturalOrder } from '../../core/order.js';

/** A value of one of the collections that are grouped together. */
export interface Sided {
  side: number;
  value: unknown;
}

/** What a group step emits for values that are all in memory. */
export function groupResult(
  { sideNames, order }: GroupOperation,
  key: unknown,
  values: unknown[],
): unknown {
  if (order) {
    const compare = naturalOrder(order);
    return (values as KV<unknown, unknown>[])
      .toSorted((a, b) => compare(a.key, b.key))
      .map(({ value }) => value);
  }
  if (!sideNames) return { key, value: values };
  const bySide = sideNames.map((): unknown[] => []);
  for (const { side, value } of values as Sided[]) bySide[side]!.push(value);
  return { key, value: bySide };
}
