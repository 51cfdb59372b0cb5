// Converts a vector's worth of numbers, by the loop that suits the first few. What that loop cannot
// read is left as NaN.

import { CELL_TABLES, Cells } from './cells';
import { BATCH_ROWS, CELL_INFERRED, CELL_INTEGER, LANE_BYTES, PADDING, allocate } from '../layout';
import { NUMBER_TABLES } from './number-tables';
import { rowFields } from '../scan/csv';
import {
  ANY_MEDIUM,
  DIGITS,
  FIXED_MEDIUM,
  FIXED_POINT,
  convertPairs,
  takeShape,
} from './number-pairs';

const NO_LOOP = ANY_MEDIUM + 1;

const TRIED_ROWS: usize = 32;
/** What each loop takes for so many rows, in cells that are left to be read alone. */
const COSTS = memory.data<u8>([3, 4, 6, 7, 8, 32]);

const cells = new Cells();
const unwantedNulls: usize = allocate(BATCH_ROWS * LANE_BYTES + PADDING);

function convertBy(loop: i32, from: usize, to: usize): usize {
  if (loop < NO_LOOP) return convertPairs(cells, from, to, loop);
  memory.fill(cells.nulls + from * LANE_BYTES, 0, (to - from) * LANE_BYTES);
  // All ones is a NaN.
  memory.fill(cells.out + from * LANE_BYTES, 0xff, (to - from) * LANE_BYTES);
  return to - from;
}

/** Returns whether it read all. */
function convert(rows: usize): bool {
  if (!rows) return true;
  const tried = min(rows, TRIED_ROWS);
  const hasPoint = takeShape(cells, 0) > 0;
  let best = NO_LOOP;
  let least = <usize>load<u8>(COSTS + best);
  let last = NO_LOOP;
  let failures: usize = 0;
  for (let loop = DIGITS; loop < NO_LOOP && load<u8>(COSTS + loop) < least; loop++) {
    const isFixed = loop == FIXED_POINT || loop == FIXED_MEDIUM;
    if (hasPoint && (loop == DIGITS || (isFixed && cells.onlyIntegers))) continue;
    failures = convertBy((last = loop), 0, tried);
    if (load<u8>(COSTS + loop) + failures >= least) continue;
    least = load<u8>(COSTS + loop) + failures;
    best = loop;
  }
  return (best == last ? failures + convertBy(best, tried, rows) : convertBy(best, 0, rows)) == 0;
}

/** From one field of the scanned rows. It fills `nulls`, unless that is 0, with the empty cells. */
export function readNumbers(rows: usize, field: usize, type: i32, out: usize, nulls: usize): bool {
  cells.list = rowFields;
  cells.isText = false;
  cells.offset = field << 2;
  cells.tables = CELL_TABLES;
  cells.onlyIntegers = type == CELL_INTEGER;
  cells.refusesZeros = type == CELL_INFERRED;
  cells.mayBeEmpty = nulls != 0;
  cells.out = out;
  cells.nulls = nulls ? nulls : unwantedNulls;
  return convert(rows);
}

/** From at most BATCH_ROWS strings. */
export function convertStrings(rows: usize, strings: usize, out: usize): bool {
  cells.list = strings;
  cells.isText = true;
  cells.tables = NUMBER_TABLES;
  cells.onlyIntegers = cells.refusesZeros = cells.mayBeEmpty = false;
  cells.out = out;
  cells.nulls = unwantedNulls;
  return convert(rows);
}
