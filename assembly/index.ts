// The module's exports. src/wasm/abi.ts declares their types for JavaScript.

export * from './layout';
export * from './vector-simd';
export * from './vector-scalar';
export { irregular, records, scannedOnlyAscii, scannedTo } from './batch';
export { TOO_MANY_FIELDS, scanCsv, skippedEmptyRows } from './scan-csv';
export { scanLines } from './scan-lines';
export { readColumn, readStrings } from './columns';
export { addCounts, addExtremes, addSums, remainders } from './aggregate';
export {
  clearTable,
  createTable,
  groupAll,
  groupNumbers,
  groupStrings,
  selectRows,
  storeGroups,
  tableKeys,
  tableSize,
  tableStates,
} from './table';
