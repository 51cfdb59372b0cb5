// Lists the rows of a join, from a bucket's groups, in the order of src/core/join-pairs.ts.

import { setWord, wordAt } from './segment';

class Pairing {
  /** As `listByGroup` leaves them. */
  places: usize = 0;
  ends: usize = 0;
  groups: usize = 0;
  /** The left side's rows come first. The place after all rows stands for a missing side. */
  leftRows: usize = 0;
  rows: usize = 0;
  keepsLefts: bool = false;
  keepsRights: bool = false;
  /** The mask of the rows that match none, or 0. */
  loners: usize = 0;

  /** The next group, and in `places` where the last one starts, turns to its right side and ends. */
  group: usize = 0;
  start: usize = 0;
  middle: usize = 0;
  end: usize = 0;
  /** What is still to be listed of it. */
  left: usize = 0;
  stop: usize = 0;
  right: usize = 0;
  isMatched: bool = false;
}

const pairing = new Pairing();

export function startPairs(
  places: usize,
  ends: usize,
  groups: usize,
  leftRows: usize,
  rows: usize,
  keepsLefts: bool,
  keepsRights: bool,
  loners: usize,
): void {
  pairing.places = places;
  pairing.ends = ends;
  pairing.groups = groups;
  pairing.leftRows = leftRows;
  pairing.rows = rows;
  pairing.keepsLefts = keepsLefts;
  pairing.keepsRights = keepsRights;
  pairing.loners = loners;
  pairing.group = pairing.end = pairing.left = pairing.stop = 0;
}

function openGroup(at: Pairing): void {
  const start = (at.start = at.end);
  const end = (at.end = wordAt(at.ends, at.group++));
  let middle = start;
  while (middle < end && wordAt(at.places, middle) < at.leftRows) middle++;
  const isLoner = at.loners && load<u32>(at.loners + (wordAt(at.places, start) << 3));
  const isMatched = (at.isMatched = middle > start && middle < end && !isLoner);
  at.middle = at.right = middle;
  at.left = isMatched || at.keepsLefts ? start : middle;
  at.stop = !isMatched && at.keepsRights ? end : middle;
}

/** Lists the places of up to so many rows' keys and two sides. Returns how many, which is 0 at the end. */
export function nextPairs(most: usize, keys: usize, lefts: usize, rights: usize): usize {
  const at = pairing;
  const places = at.places;
  let count: usize = 0;
  while (count < most) {
    if (at.left >= at.stop) {
      if (at.group == at.groups) break;
      inline.always(openGroup(at));
      continue;
    }
    const place = wordAt(places, at.left);
    setWord(keys, count, wordAt(places, at.start));
    if (at.isMatched) {
      setWord(lefts, count, place);
      setWord(rights, count, wordAt(places, at.right));
      if (++at.right == at.end) {
        at.right = at.middle;
        at.left++;
      }
    } else {
      const isLeft = at.left++ < at.middle;
      setWord(lefts, count, isLeft ? place : at.rows);
      setWord(rights, count, isLeft ? at.rows : place);
    }
    count++;
  }
  return count;
}
