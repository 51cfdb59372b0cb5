// Kernels that read captured tables. The first lane of the first operand holds the table's address.

import { itemAt } from '../inline/lanes';
import { Table, probeNumber, probeString } from '../inline/probe';
import { LANE_BYTES } from '../layout';
import { keyBits } from './table';

export function item(bytes: usize, out: usize, lists: usize, indexes: usize): void {
  const list = <usize>load<u32>(lists);
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<u64>(out + i, inline.always(itemAt(list, load<f64>(indexes + i))));
}

export function findNumber(bytes: usize, out: usize, tables: usize, keys: usize): void {
  const table = changetype<Table>(load<u32>(tables));
  for (let i: usize = 0; i < bytes; i += LANE_BYTES) {
    store<f64>(out + i, <f64>inline.always(probeNumber(table, keyBits(load<f64>(keys + i)))));
  }
}

export function findString(bytes: usize, out: usize, tables: usize, keys: usize): void {
  const table = changetype<Table>(load<u32>(tables));
  for (let i: usize = 0; i < bytes; i += LANE_BYTES)
    store<f64>(out + i, <f64>inline.always(probeString(table, load<u64>(keys + i))));
}
