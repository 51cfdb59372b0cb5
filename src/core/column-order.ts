// An object lists names such as "2023" first, and in rising order. This puts them back in place.

import type { CsvWriteFormat } from './formats.js';

export function isIntegerName(name: string): boolean {
  return /^(?:0|[1-9]\d{0,9})$/.test(name) && Number(name) < 2 ** 32 - 1;
}

/**
 * A row's keys, with each integer name that `order` has placed after the nearest key that precedes
 * it there. The other keys keep their order.
 */
export function inColumnOrder(keys: string[], order: readonly string[] | undefined): string[] {
  if (!order) return keys;
  const present = new Set(keys);
  const leading: string[] = [];
  const followers = new Map<string, string[]>();
  const moved = new Set<string>();
  let run = leading;
  for (const name of order) {
    if (!present.has(name)) continue;
    if (!isIntegerName(name)) followers.set(name, (run = []));
    else {
      run.push(name);
      moved.add(name);
    }
  }
  const others = keys.filter((name) => !moved.has(name));
  const placed = others.flatMap((name) => [name, ...(followers.get(name) ?? [])]);
  // Those that led the read's columns stay just ahead of the rest of them.
  const start = placed.findIndex((name) => followers.has(name));
  return placed.slice(0, Math.max(start, 0)).concat(leading, placed.slice(Math.max(start, 0)));
}

/** The columns that a CSV write was given, in the order in which it writes them. */
export function givenColumns(format: CsvWriteFormat): CsvWriteFormat['columns'] {
  const { columns, areColumnsKeys, columnOrder } = format;
  if (!columns || !areColumnsKeys) return columns;
  const byName = new Map(columns.map((column) => [column.name, column]));
  return inColumnOrder([...byName.keys()], columnOrder).map((name) => byName.get(name)!);
}
