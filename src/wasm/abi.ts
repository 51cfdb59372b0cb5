// The types of what assembly/index.ts exports. The meaning of each is documented there.

import type { KernelName } from '../expr/ir.js';
import type { ExchangeKernels } from './exchange-abi.js';

/** A byte offset in the instance's memory. */
export type Address = number;

/** Booleans cross as 0 and 1. */
export type Flag = number;

export type VectorKernel = (
  bytes: number,
  out: Address,
  a: Address,
  b?: Address,
  c?: Address,
) => void;

type ConstantName =
  | `CELL_${'NUMBER' | 'INTEGER' | 'BOOLEAN' | 'TIMESTAMP' | 'BIGINT' | 'INFERRED' | 'READ' | 'EMPTY' | 'BAD'}`
  | `SPLIT_${'LITERAL' | 'MEMBERS' | 'RUNS' | 'MATCHES'}`
  | `TEXT_AS_${'NUMBER' | 'DECIMAL'}`
  | `WRITE_${'NOTHING' | 'NUMBER' | 'BOOLEAN' | 'CELL' | 'TEXT'}`
  | `KEY_${'NUMBER' | 'STRING' | 'PACKED'}`
  | `packed${'Starts' | 'Counts'}`
  | `COLUMN_${'OF_TEXT' | 'DESCENDS'}`
  | 'writtenText'
  | 'writtenLengths'
  | 'CELL_TABLES'
  | 'DAY_FIRST'
  | 'MONTH_FIRST'
  | 'NO_BYTE'
  | 'rowFields'
  | 'BATCH_ROWS'
  | 'PADDING'
  | 'MAX_FIELDS'
  | 'SLOT_BYTES'
  | 'TOO_MANY_FIELDS'
  | 'records'
  | 'irregular'
  | 'remainders';

export interface Kernels
  extends
    Record<KernelName | `${'add' | 'multiply'}Uniform`, VectorKernel>,
    Record<ConstantName, { value: number }>,
    ExchangeKernels {
  memory: { buffer: ArrayBuffer };
  allocate(bytes: number): Address;

  setQuoting(quote: number, escape: number, comment: Address, commentLength: bigint): void;
  setSkipsSpaces(skips: Flag): void;
  setSpelling(point: number, group: number, dateOrder: number, hasZone: Flag): void;
  setNullMarkers(lanes: Address, count: number, numeric: Flag): void;
  scanLines(
    start: Address,
    end: Address,
    limit: Address,
    maxRows: number,
    maxRecordBytes: number,
  ): number;
  scanCsv(
    start: Address,
    end: Address,
    limit: Address,
    maxRows: number,
    maxRecordBytes: number,
    delimiter: number,
    width: number,
    keepEmptyRows: Flag,
  ): number;
  scanUniform(
    start: Address,
    end: Address,
    limit: Address,
    maxRows: number,
    maxRecordBytes: number,
    delimiter: number,
    width: number,
  ): number;
  scannedTo(): Address;
  scannedOnlyAscii(): Flag;
  skippedEmptyRows(): number;
  scannedPlainBatch(): Flag;
  widestRow(): number;
  readColumn(rows: number, field: number, type: number, out: Address, nulls: Address): void;
  readStrings(rows: number, field: number, spareOffset: number, out: Address, nulls: Address): void;
  countTrue(bytes: number, mask: Address): number;

  forgetText(): void;
  reserveTextAt(lane: Address, length: number): void;
  createSplitter(kind: number, id: number, literal: Address, literalLength: number): Address;
  createZone(id: number): Address;
  joinTokens(
    rows: number,
    out: Address,
    texts: Address,
    mask: Address,
    separators: Address,
    ends: Address,
  ): void;
  tokenise(
    rows: number,
    out: Address,
    text: Address,
    mask: Address,
    splitters: Address,
    capacity: number,
    ends: Address,
    overflow: Address,
  ): number;
  listMatches: Kernels['tokenise'];
  narrowIds(rows: number, numbers: Address, none: number, out: Address): void;
  keepFirstRows(keys: number, order: Address, ends: Address, repeated: Address): void;
  spread(rows: number, out: Address, a: Address, ends: Address): void;
  total(rows: number, out: Address, mask: Address, ends: Address): void;

  writeLines(
    row: number,
    rows: number,
    mask: Address,
    handBack: Address,
    columns: Address,
    columnCount: number,
    delimiter: number,
    escapesFormulas: Flag,
  ): number;
  bytesWritten(): number;
  linesWritten(): number;

  packKeys(table: Address, kind: number, columns: number, bucketMask: number): Address;
  mayHoldNegativeZero(table: Address): Flag;
  unpackPart(count: number, keys: Address, tags: Address, numbers: Address, texts: Address): void;
  packSlot(table: Address, slot: number, column: number, onlyCounts: Flag): void;
  keyLanes(out: Address, count: number, places: Address, heap: Address, end: number): void;
  mergeCounts(table: Address, count: number, slot: number, counts: Address): void;
  mergeHalves(table: Address, count: number, slot: number, halves: Address): number;
  mergeExtremes(
    table: Address,
    count: number,
    slot: number,
    values: Address,
    counts: Address,
    greatest: Flag,
  ): void;
  mergeTops(
    table: Address,
    count: number,
    highs: Address,
    lows: Address,
    counts: Address,
    greatest: Flag,
  ): void;
  addToTops(table: Address, count: number, values: Address, present: Address, greatest: Flag): void;
  appendRemainder(table: Address, group: number, slot: number, amount: number): void;

  createTable(stateBytes: number): Address;
  createIndex(keys: number): Address;
  clearTable(table: Address): void;
  tableSize(table: Address): number;
  tableKeys(table: Address): Address;
  tableStates(table: Address): Address;
  groupOfNumber(table: Address, lane: Address): number;
  addKeys(table: Address, count: number, keys: Address, isText: Flag): void;
  selectRows(bytes: number, mask: Address): number;
  groupNumbers(table: Address, count: number, keys: Address): void;
  groupStrings(table: Address, count: number, keys: Address): void;
  groupStringsLoosely(table: Address, count: number, keys: Address, manyKeys: number): void;
  fetchStates(table: Address, count: number): void;
  groupAll(table: Address, count: number): void;
  storeGroups(count: number, out: Address, scale: number, adding: Flag): void;
  addCounts(table: Address, count: number, slot: number): void;
  addSums(
    table: Address,
    count: number,
    slot: number,
    values: Address,
    present: Address,
    isAlone: Flag,
  ): number;
  addSummaries(
    table: Address,
    count: number,
    slot: number,
    values: Address,
    present: Address,
    toLeast: number,
    toGreatest: number,
  ): number;
  addExtremes(
    table: Address,
    count: number,
    slot: number,
    values: Address,
    present: Address,
    greatest: Flag,
  ): void;
}

export interface Host {
  readCell(type: number, start: Address, length: number, out: Address): number;
  fromZone(wall: number): number;
  convertText(how: number, start: Address, length: number): number;
  changeCase(upper: Flag, start: Address, length: number, out: Address): void;
  printNumber(value: number, out: Address): void;
  isMember(splitter: number, codePoint: number): boolean;
  zoneOffset(zone: number, time: number): number;
  zoneTime(zone: number, wall: number): number;
  parseDateText(start: Address, length: number): number;
  printFixed(value: number, decimals: number, out: Address): void;
  matchText(pattern: number, start: Address, length: number, out: Address): void;
  replaceText(
    pattern: number,
    start: Address,
    length: number,
    byStart: Address,
    byLength: number,
    out: Address,
  ): void;
}

/** The views below read lanes as Float64Array and Int32Array items, which fixes this. */
export const LANE_BYTES = 8;
