// The types of what assembly/exchange exports. The meaning of each is documented there.

import type { Address, Flag } from './abi.js';

/** Some elements: the address of their list, and its length. */
export type Chosen = [chosen: Address, count: number];
/** Each element's lane, and the vector that has them. */
export type Indexed = [indexes: Address, vector: Address];
/** Where one column of a segment goes, and what its cells are. */
type Unpacked = [out: Address, rows: number, tags: number, live: Address];
type Keyed = [rows: number, columns: Address, columnCount: number];

export interface ExchangeKernels {
  findTrue(mask: Address, start: number, end: number): number;
  listNumbers(out: Address, count: number): void;
  listRows(mask: Address, start: number, end: number, rows: Address): number;
  listTokens(
    mask: Address,
    start: number,
    end: number,
    rows: Address,
    ends: Address,
    tokens: Address,
  ): number;
  splitChosen(...given: [...Chosen, ...Indexed, yes: Address, no: Address]): number;
  fillTags(...given: [...Chosen, out: Address, tag: number]): void;
  fillLanes(...given: [...Chosen, ...Indexed, out: Address]): void;
  measureTexts(count: number, tags: Address, lanes: Address): number;
  copyTexts(...given: [...Keyed, places: Address, heap: Address, before: number]): number;

  hashWord(...given: [...Chosen, hashes: Address, seeds: Address, word: number]): void;
  addHashes(...given: [...Chosen, hashes: Address, more: Address]): void;
  hashNumbers(...given: [...Chosen, ...Indexed, hashes: Address]): void;
  hashTexts(...given: [...Chosen, ...Indexed, hashes: Address]): void;
  bucketsOfHashes(count: number, hashes: Address, bucketMask: number, out: Address): void;
  narrowBatch(batch: Address, starts: Address, buckets: number): void;
  widenLanes(out: Address, segment: Address, column: number): void;
  partitionRows(
    from: Address,
    buckets: Address,
    count: number,
    order: Address,
    starts: Address,
    counts: Address,
    out: Address,
  ): void;

  unpackMask(...given: [...Unpacked, wanted: number]): void;
  unpackNumbers(...given: Unpacked): void;
  unpackTexts(...given: [...Unpacked, places: Address, heap: Address]): Flag;
  gatherLanes(out: Address, count: number, places: Address, lanes: Address): void;

  groupRows(
    ...given: [...Keyed, slots: Address, slotBits: number, ids: Address, firsts: Address]
  ): number;
  listByGroup(rows: number, ids: Address, groups: number, places: Address, ends: Address): void;
  groupSessions(
    rows: number,
    order: Address,
    starts: Address,
    ends: Address,
    ids: Address,
    firsts: Address,
  ): number;
  splitBigints(
    rows: number,
    texts: Address,
    lengths: Address,
    positives: Address,
    negatives: Address,
  ): void;
  sortingBytes(rows: number): number;
  sortRows(...given: [...Keyed, room: Address, out: Address]): void;
  startPairs(
    places: Address,
    ends: Address,
    groups: number,
    leftRows: number,
    rows: number,
    keepsLefts: Flag,
    keepsRights: Flag,
    loners: Address,
  ): void;
  nextPairs(most: number, keys: Address, lefts: Address, rights: Address): number;
}
