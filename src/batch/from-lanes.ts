// Fills a batch's columns straight from the kernels' vectors, a column at a time.

import type { Address } from '../wasm/abi.js';
import type { Chosen } from '../wasm/exchange-abi.js';
import {
  BIGINT_CELL,
  DATE_CELL,
  FALSE_CELL,
  NESTED_CELL,
  NULL_CELL,
  NUMBER_CELL,
  TEXT_CELL,
  TRUE_CELL,
  UNDEFINED_CELL,
  bitsOf,
  hasLanes,
} from './batch.js';
import type { ColumnWriter, RowState } from './column-writer.js';
import { indexed, splitBy, type Lanes, type Selection } from './lanes.js';

const TAGS = {
  null: NULL_CELL,
  undefined: UNDEFINED_CELL,
  number: NUMBER_CELL,
  date: DATE_CELL,
  string: TEXT_CELL,
  bigint: BIGINT_CELL,
  record: NESTED_CELL,
  array: NESTED_CELL,
};

const IN_HEAP = bitsOf(TEXT_CELL, BIGINT_CELL);

function childrenOf(column: ColumnWriter, lanes: Lanes): readonly ColumnWriter[] | undefined {
  if (!('parts' in lanes)) return [];
  return column.childrenFor(lanes.type === 'record' ? lanes.names : lanes.parts.length);
}

/** Whether the column has, or can take, that form. */
export function fits(column: ColumnWriter, lanes: Lanes): boolean {
  if (lanes.type === 'either') return fits(column, lanes.yes) && fits(column, lanes.no);
  if (!('parts' in lanes)) return true;
  return childrenOf(column, lanes)?.every((child, i) => fits(child, lanes.parts[i]!)) ?? false;
}

/** One column of a selection, in the kernels' memory. */
interface Cells {
  tags: Address;
  lanes: Address;
  used: number;
}

/** The kernels gather a selection's cells, and whole columns are then copied to the batch. */
export class Filling {
  readonly #selection: Selection;
  readonly #cells = new Map<ColumnWriter, Cells>();

  constructor(selection: Selection) {
    this.#selection = selection;
  }

  add(column: ColumnWriter, lanes: Lanes, chosen = this.#selection.all): void {
    const selection = this.#selection;
    if (chosen[1] === 0) return;
    if (lanes.type === 'either') {
      const [yes, no] = splitBy(lanes.test, selection, chosen);
      this.add(column, lanes.yes, yes);
      this.add(column, lanes.no, no);
    } else if (lanes.type === 'boolean') {
      const [yes, no] = splitBy(lanes, selection, chosen);
      if (yes[1] > 0) this.#mark(column, TRUE_CELL, yes);
      if (no[1] > 0) this.#mark(column, FALSE_CELL, no);
    } else {
      const cells = this.#mark(column, TAGS[lanes.type], chosen);
      if ('address' in lanes)
        selection.arena.machine.kernels.fillLanes(
          ...chosen,
          ...indexed(lanes, selection),
          cells.lanes,
        );
      if ('parts' in lanes)
        for (const [i, child] of childrenOf(column, lanes)!.entries())
          this.add(child, lanes.parts[i]!, chosen);
    }
  }

  /** Puts the elements in the rows from `state.row` on. */
  copyTo(state: RowState, places: Uint32Array): void {
    const { arena, all } = this.#selection;
    const [start, count] = [state.row, all[1]];
    this.#copyTexts(state, places);
    const { bytes, f64 } = arena.machine.views;
    for (const [column, { tags, lanes, used }] of this.#cells) {
      column.used |= used;
      column.tags.set(bytes.subarray(tags, tags + count), start);
      if (hasLanes(used)) column.lanes.set(f64.subarray(lanes >> 3, (lanes >> 3) + count), start);
    }
  }

  #mark(column: ColumnWriter, tag: number, chosen: Chosen): Cells {
    const { arena, all } = this.#selection;
    const { machine } = arena;
    const [, count] = all;
    let cells = this.#cells.get(column);
    if (!cells) {
      cells = { tags: arena.take(count), lanes: arena.take(count * 8), used: 0 };
      this.#cells.set(column, cells);
      if (chosen[1] < count) machine.views.bytes.fill(0, cells.lanes, cells.lanes + count * 8);
      // A cell under a null must not pass for text.
      machine.views.bytes.fill(
        chosen[1] === count ? tag : UNDEFINED_CELL,
        cells.tags,
        cells.tags + count,
      );
    }
    if (chosen[1] < count) machine.kernels.fillTags(...chosen, cells.tags, tag);
    cells.used |= 1 << tag;
    return cells;
  }

  #copyTexts({ heap, row, place }: RowState, places: Uint32Array): void {
    const { arena, all } = this.#selection;
    const { kernels } = arena.machine;
    const [, count] = all;
    const texts = [...this.#cells.values()].filter(({ used }) => used & IN_HEAP);
    heap.at = place;
    if (texts.length === 0) return void places.fill(place, row, row + count);
    const most = texts.reduce(
      (sum, { tags, lanes }) => sum + kernels.measureTexts(count, tags, lanes),
      0,
    );
    const columns = arena.list(texts.flatMap(({ tags, lanes }) => [tags, lanes]));
    const [ownPlaces, ownHeap] = [arena.take(count * 4), arena.take(most)];
    const length = kernels.copyTexts(count, columns, texts.length, ownPlaces, ownHeap, place);
    const { bytes, i32 } = arena.machine.views;
    places.set(i32.subarray(ownPlaces >> 2, (ownPlaces >> 2) + count), row);
    heap.reserve(length);
    heap.bytes.set(bytes.subarray(ownHeap, ownHeap + length), place);
    heap.at += length;
  }
}

export function numberRows(column: ColumnWriter, start: number, end: number): void {
  const { lanes } = column;
  for (let row = start; row < end; row++) lanes[row] = row;
  column.tags.fill(NUMBER_CELL, start, end);
  column.used |= 1 << NUMBER_CELL;
}
