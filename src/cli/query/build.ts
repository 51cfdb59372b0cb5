// A query's flags to steps: where, select, by and agg, sort, limit.

import { check, wholeNumber } from '../../core/check.js';
import { quote } from '../../core/text.js';
import { Filter, MapElements } from '../../transforms/element-wise.js';
import { ROW, cellCode, recordCode, rowFunction } from '../code.js';
import type { QueryValues } from '../commands.js';
import { UsageError } from '../failure.js';
import type { Input, Row, Rows } from '../rows.js';
import { Grouping, orNull } from './group.js';
import { checkDistinct, named, type Named } from './named.js';
import { ordered, orderingOf } from './order.js';
import { Scope } from './scope.js';

function selection(texts: readonly string[], input: Input, scope: Scope): Named[] {
  const selected = texts.flatMap((text) => {
    if (text !== '*') return named(text, scope, (rest) => scope.term('select', rest));
    if (input.isSampled)
      throw new UsageError(
        "--select '*' is not for JSON Lines, whose rows may differ. Name the columns.",
      );
    return input.fields.map(({ name }) => ({ ...scope.column(name), name }));
  });
  checkDistinct(selected);
  return selected.map((column) => ({ ...column, code: orNull(column) }));
}

function project(rows: Rows['rows'], name: string, code: string): Rows['rows'] {
  return rows.apply(name, MapElements.via(rowFunction<Row>(code)));
}

/** False if no flag of the query can name the column. */
export function mayName({ where, select, by, agg, sort }: QueryValues, column: string): boolean {
  return [where, select, by, agg, sort]
    .flatMap((texts) => texts ?? [])
    .some((text) => text.includes(column) || text.includes('\\'));
}

export function buildQuery(input: Input, values: QueryValues): Rows {
  const { where = [], select = [], by = [], agg = [], sort = [], limit } = values;
  if (limit !== undefined) check('--limit', limit, wholeNumber(0));
  const { fields, isSampled, advice } = input;
  const first = new Scope(fields, isSampled, advice);
  let rows = where.reduce(
    (kept, text) => kept.apply('Where', Filter.by(rowFunction(first.term('where', text).code))),
    input.rows,
  );

  // What follows --select sees its names, and the input's too.
  const selected = selection(select, input, first);
  const later = new Scope([...fields, ...selected], isSampled, advice);
  const grouping = by.length + agg.length > 0 ? new Grouping(later, by, agg) : undefined;
  const orderings = grouping ? [] : sort.map((text) => orderingOf(text, later));
  const carried = [...later.used]
    .filter((name) => !selected.some((column) => column.name === name))
    .map((name) => ({ name, code: cellCode(name, isSampled) }));
  if (selected.length > 0) {
    const record = recordCode([...selected, ...carried]);
    rows = project(rows, 'Select', later.usesAll ? `{ ...${ROW}, ...${record} }` : record);
  }

  if (grouping) {
    const idle = selected.find(({ name }) => !later.used.has(name) && !later.usesAll);
    if (idle) {
      throw new UsageError(
        `--select ${quote(idle.name)} is used by no --by or --agg. The result of a grouping has only their columns.`,
      );
    }
    const groups = grouping.applyTo(rows);
    const scope = new Scope(
      groups.fields,
      false,
      'A grouping leaves only those of --by and --agg.',
    );
    const keys = sort.map((text) => orderingOf(text, scope));
    return { ...groups, rows: ordered(groups.rows, keys, limit) };
  }
  rows = ordered(rows, orderings, limit);
  if (selected.length === 0) return { rows, fields, isSampled };
  if (carried.length > 0 || later.usesAll) {
    const kept = selected.map(({ name }) => ({ name, code: cellCode(name) }));
    rows = project(rows, 'Drop sort keys', recordCode(kept));
  }
  return { rows, fields: selected.map(({ name, type }) => ({ name, type })) };
}
