// --sort and --limit.

import { naturalOrder } from '../../core/order.js';
import { Flatten } from '../../transforms/grouping.js';
import { Sort, type SortKey } from '../../transforms/sort.js';
import { Top } from '../../transforms/top.js';
import { ROW, rowFunction } from '../code.js';
import type { Row, Rows } from '../rows.js';
import { withNumbers, type Scope } from './scope.js';
import { isExpression, mistake } from './syntax.js';

export interface Ordering {
  code: string;
  descending: boolean;
}

/** Up to this limit the best rows are kept in memory. Past it all are sorted, which can spill. */
const MAX_KEPT = 10_000;

export function orderingOf(text: string, scope: Scope): Ordering {
  const isWhole = scope.has(text) || isExpression(text);
  const [, key = text, direction] = (!isWhole && /^(.*\S)\s+(asc|desc)\s*$/is.exec(text)) || [];
  const negated = key.trim().slice(1);
  const descending = direction?.toLowerCase() === 'desc';
  if (key.trim().startsWith('-') && !scope.has(key) && scope.has(negated)) {
    const column = scope.column(negated);
    const numbers = withNumbers(column);
    if (numbers !== column) return { code: numbers.code, descending: !descending };
    // Every key would be NaN, and the rows would stay as they were.
    if (column.type === 'string')
      throw mistake('sort', text, `text cannot be negated. Write --sort '${negated} desc'.`);
  }
  return { code: withNumbers(scope.key('sort', key)).code, descending };
}

function firstRows(
  rows: Rows['rows'],
  orderings: readonly Ordering[],
  limit: number,
): Rows['rows'] {
  type Keyed = [...keys: unknown[], row: Row];
  const orders = orderings.map(({ descending }) => naturalOrder(descending ? -1 : 1));
  // Top keeps the greatest.
  const compare = (a: Keyed, b: Keyed): number =>
    orders.reduce((order, next, i) => order || next(b[i], a[i]), 0);
  return rows
    .map(rowFunction<Keyed>(`[${orderings.map(({ code }) => code).join(', ')}, ${ROW}]`))
    .apply(Top.of(limit, compare))
    .apply(Flatten.iterables())
    .map((keyed) => keyed.at(-1) as Row);
}

export function ordered(
  rows: Rows['rows'],
  orderings: readonly Ordering[],
  limit: number | undefined,
): Rows['rows'] {
  if (orderings.length > 0 && limit && limit <= MAX_KEPT)
    return rows.apply('Sort', (input: Rows['rows']) => firstRows(input, orderings, limit));
  // Each sort is stable, so the key that counts most goes last.
  const sorted = orderings.reduceRight(
    (input, { code, descending }) =>
      input.apply(Sort.by(rowFunction<SortKey>(code), { descending })),
    rows,
  );
  return limit === undefined ? sorted : sorted.take(limit);
}
