// The module's exports. src/wasm/abi.ts declares their types for JavaScript.

export * from './layout';
export * from './vectors/simd';
export * from './vectors/bits';
export * from './text/strings';
export * from './text/numbers';
export * from './text/pieces';
export * from './text/format';
export * from './regex/kernels';
export * from './time/dates';
export * from './time/parse-date';
export { createZone, fromWall, toWall } from './time/zones';
export * from './tables/lookups';
export {
  concat,
  forgetText,
  numberToString,
  reserveTextAt,
  toLowerCase,
  toUpperCase,
} from './text/new-text';
export { createSplitter } from './text/splitter';
export { CELL_TABLES } from './parse/cells';
export { setNullMarkers, setQuoting, setSkipsSpaces, setSpelling } from './scan/dialect';
export { irregular, records, scannedOnlyAscii, scannedTo } from './scan/batch';
export {
  TOO_MANY_FIELDS,
  rowFields,
  scanCsv,
  scannedPlainBatch,
  skippedEmptyRows,
  widestRow,
} from './scan/csv';
export { scanUniform } from './scan/uniform';
export { scanLines } from './scan/lines';
export { readCells, readColumn, readStrings } from './scan/columns';
export { addCounts, addExtremes, addSummaries, addSums, remainders } from './tables/aggregate';
export {
  clearTable,
  createIndex,
  createTable,
  fetchStates,
  fetched,
  groupAll,
  storeGroups,
  tableKeys,
  tableSize,
  tableStates,
} from './tables/table';
export { selectRows } from './tables/selection';
export { groupNumbers, groupOfNumber } from './tables/group-numbers';
export { groupStrings, groupStringsLoosely } from './tables/group-strings';
export * from './write/lines';
export * from './tables/pack-table';
export * from './tables/matches';
export * from './tables/merge';
export * from './tables/top';
export { mayHoldNegativeZero, packNumber, packString, unpackPart } from './tables/packed-keys';
export * from './exchange/fill';
export * from './exchange/hash';
export * from './exchange/narrow';
export * from './exchange/partition';
export * from './exchange/unpack';
export * from './exchange/group';
export * from './exchange/sort';
export * from './exchange/join';
