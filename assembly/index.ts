// The module's exports. src/wasm/abi.ts declares their types for JavaScript.

export * from './layout';
export * from './vector-simd';
export * from './vector-bits';
export * from './strings';
export * from './text-numbers';
export * from './pieces';
export * from './lookups';
export {
  concat,
  forgetText,
  numberToString,
  reserveTextAt,
  toLowerCase,
  toUpperCase,
} from './new-text';
export { createSplitter } from './splitter';
export { CELL_TABLES } from './short-numbers';
export { setNullMarkers, setQuoting, setSkipsSpaces, setSpelling } from './dialect';
export { irregular, records, scannedOnlyAscii, scannedTo } from './batch';
export {
  TOO_MANY_FIELDS,
  rowFields,
  scanCsv,
  scannedPlainBatch,
  skippedEmptyRows,
  widestRow,
} from './scan-csv';
export { scanUniform } from './scan-uniform';
export { scanLines } from './scan-lines';
export { readCells, readColumn, readStrings } from './columns';
export { addCounts, addExtremes, addSummaries, addSums, remainders } from './aggregate';
export {
  addString,
  clearTable,
  createTable,
  groupAll,
  groupNumbers,
  groupOfNumber,
  selectRows,
  storeGroups,
  tableKeys,
  tableSize,
  tableStates,
} from './table';
export { groupStrings, groupStringsLoosely } from './group-strings';
export * from './write-lines';
export * from './pack-table';
export * from './many-keys';
