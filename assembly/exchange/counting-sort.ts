// Lists rows by a small whole number that each has. Rows with the same one keep their order.

import { setWord, wordAt } from './segment';

/** `ids` has a T below `count` for each row. It fills `places`, and `ends` with where each id's rows end. */
export function listById<T>(
  rows: usize,
  ids: usize,
  count: usize,
  places: usize,
  ends: usize,
): void {
  memory.fill(ends, 0, count << 2);
  for (let row: usize = 0; row < rows; row++) {
    const id = <usize>load<T>(ids + row * sizeof<T>());
    setWord(ends, id, wordAt(ends, id) + 1);
  }
  for (let id: usize = 0, at: usize = 0; id < count; id++) {
    const own = wordAt(ends, id);
    setWord(ends, id, at);
    at += own;
  }
  for (let row: usize = 0; row < rows; row++) {
    const id = <usize>load<T>(ids + row * sizeof<T>());
    const at = wordAt(ends, id);
    setWord(places, at, row);
    setWord(ends, id, at + 1);
  }
}
