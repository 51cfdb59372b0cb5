// Fills a batch's columns straight from the kernels' vectors, a column at a time.

import { indexesOf, splitBy, type LaneVector, type Lanes, type Selection } from '../core/lanes.js';
import { viewOf } from '../spill/bytes.js';
import {
  FALSE_CELL,
  NESTED_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
} from './batch.js';
import type { ColumnWriter, RowState } from './column-writer.js';

const TAGS = {
  null: NULL_CELL,
  undefined: UNDEFINED_CELL,
  number: NUMBER_CELL,
  string: TEXT_CELL,
  record: NESTED_CELL,
  array: NESTED_CELL,
};

function childrenOf(column: ColumnWriter, lanes: Lanes): readonly ColumnWriter[] | undefined {
  if (!('parts' in lanes)) return [];
  return column.childrenFor(lanes.type === 'record' ? lanes.names : lanes.parts.length);
}

/** Whether the column has, or can take, that form. It adds the columns that get text to `texts`. */
export function fits(column: ColumnWriter, lanes: Lanes, texts: Set<ColumnWriter>): boolean {
  if (lanes.type === 'either')
    return fits(column, lanes.yes, texts) && fits(column, lanes.no, texts);
  if (lanes.type === 'string') texts.add(column);
  if (!('parts' in lanes)) return true;
  return (
    childrenOf(column, lanes)?.every((child, i) => fits(child, lanes.parts[i]!, texts)) ?? false
  );
}

/** Element `i` goes to row `base + i`. A text's cell is left with the number of its lane, for `copyTexts`. */
export function fill(
  column: ColumnWriter,
  lanes: Lanes,
  selection: Selection,
  chosen: Int32Array,
  base: number,
): void {
  if (chosen.length === 0) return;
  if (lanes.type === 'either') {
    const [yes, no] = splitBy(lanes.test, selection, chosen);
    fill(column, lanes.yes, selection, yes, base);
    return fill(column, lanes.no, selection, no, base);
  }
  if (lanes.type === 'boolean') return fillFlags(column, lanes, selection, chosen, base);
  const tag = TAGS[lanes.type];
  column.used |= 1 << tag;
  if (chosen === selection.all) column.tags.fill(tag, base, base + chosen.length);
  else fillTags(column.tags, tag, chosen, base);
  if (lanes.type === 'number') fillNumbers(column.lanes, lanes, selection, chosen, base);
  if (lanes.type === 'string') fillPlaces(column.lanes, lanes, selection, chosen, base);
  if ('parts' in lanes)
    for (const [i, child] of childrenOf(column, lanes)!.entries())
      fill(child, lanes.parts[i]!, selection, chosen, base);
}

/** Row by row, since a row's texts stand together in the heap. */
export function copyTexts(
  state: RowState,
  texts: readonly ColumnWriter[],
  { memory, all }: Selection,
  places: Uint32Array,
): void {
  const { heap } = state;
  const { i32 } = memory;
  const source = viewOf(memory.bytes);
  for (let row = state.row, end = row + all.length; row < end; row++) {
    const place = (places[row] = heap.at);
    for (let i = 0; i < texts.length; i++) {
      const { tags, lanes } = texts[i]!;
      if (tags[row] !== TEXT_CELL) continue;
      const word = (lanes[row]! | 0) * 2;
      lanes[row] = heap.at - place;
      heap.utf8(source, i32[word]!, i32[word + 1]!);
    }
  }
}

export function numberRows(column: ColumnWriter, start: number, end: number): void {
  const { lanes } = column;
  for (let row = start; row < end; row++) lanes[row] = row;
  column.tags.fill(NUMBER_CELL, start, end);
  column.used |= 1 << NUMBER_CELL;
}

function fillTags(tags: Uint8Array, tag: number, chosen: Int32Array, base: number): void {
  for (let i = 0; i < chosen.length; i++) tags[base + chosen[i]!] = tag;
}

function fillFlags(
  column: ColumnWriter,
  vector: LaneVector,
  selection: Selection,
  chosen: Int32Array,
  base: number,
): void {
  const [yes, no] = splitBy(vector, selection, chosen);
  fillTags(column.tags, TRUE_CELL, yes, base);
  fillTags(column.tags, FALSE_CELL, no, base);
  column.used |= (yes.length && 1 << TRUE_CELL) | (no.length && 1 << FALSE_CELL);
}

function fillNumbers(
  out: Float64Array,
  vector: LaneVector,
  selection: Selection,
  chosen: Int32Array,
  base: number,
): void {
  const { f64 } = selection.memory;
  const indexes = indexesOf(vector, selection);
  const { first } = vector;
  for (let i = 0; i < chosen.length; i++)
    out[base + chosen[i]!] = f64[first + indexes[chosen[i]!]!]!;
}

function fillPlaces(
  out: Float64Array,
  vector: LaneVector,
  selection: Selection,
  chosen: Int32Array,
  base: number,
): void {
  const indexes = indexesOf(vector, selection);
  const { first } = vector;
  for (let i = 0; i < chosen.length; i++) out[base + chosen[i]!] = first + indexes[chosen[i]!]!;
}
