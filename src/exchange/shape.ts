// The form of the rows in an exchange, from which the stage after it gets a program.

import {
  ENCODED_CELL,
  UNDEFINED_CELL,
  bitsOf,
  type ColumnLayout,
  type Header,
} from '../batch/batch.js';
import { mergeLayouts } from '../batch/layouts.js';
import { isWindowed } from '../exec/grouping/groups.js';
import type { Step } from '../core/graph.js';
import { KEY, TIME, VALUE } from './route.js';
import { hasSlots, layoutOf, type SlotLayout } from './slot-batch.js';
import type { ExchangeStore } from './store.js';

export type ExchangeShape =
  /** A join has values for each side. */
  { key: ColumnLayout; values: ColumnLayout[] } | { slots: SlotLayout; keyTags: readonly number[] };

/** Whether some column never holds what a vector can, so that few rows would stay in the kernels. */
function isAlwaysOdd([tags, , children]: ColumnLayout): boolean {
  return tags === bitsOf(ENCODED_CELL) || (children?.some(isAlwaysOdd) ?? false);
}

/** Of one field of all its rows, or of one side's. */
export function layoutIn(store: ExchangeStore, field: number, wanted?: number): ColumnLayout {
  return mergeLayouts(
    [...store.rowsByHeader()]
      .map(([text, rows]) => ({ ...(JSON.parse(text) as Header), rows }))
      .filter(({ side }) => side === (wanted ?? side))
      .map(({ fields, rows }) => [fields[field]!, rows]),
  );
}

/** Undefined if its results must be made in JavaScript. */
export function shapeOf(store: ExchangeStore, barrier: Step): ExchangeShape | undefined {
  const { operation } = barrier;
  if (isWindowed(barrier)) return undefined;
  if (operation.kind === 'combine') {
    // A Top's results are lists.
    if (operation.keepsFirst) return undefined;
    const header = store.headers.find((text) => hasSlots({ header: text }));
    return header ? { slots: layoutOf(header), keyTags: store.keyTags.get(header)! } : undefined;
  }
  const isJoin = operation.kind === 'group' && operation.joinType !== undefined;
  const givesRows =
    operation.kind === 'hold'
      ? operation.gathers === 'key' || operation.gathers === 'order'
      : isJoin || (operation.kind === 'group' && operation.isFlattened);
  if (!givesRows) return undefined;
  const shape = {
    key: layoutIn(store, KEY),
    values: (isJoin ? [0, 1] : [0]).map((side) => layoutIn(store, VALUE, side)),
  };
  const hasTimes = (layoutIn(store, TIME)[0] & ~bitsOf(UNDEFINED_CELL)) !== 0;
  return hasTimes || [shape.key, ...shape.values].some(isAlwaysOdd) ? undefined : shape;
}
