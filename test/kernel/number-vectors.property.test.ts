// Every loop that converts a vector of numbers, against the plain reader of a cell.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseCell } from '../../src/io/csv/cells.js';
import { Machine } from '../../src/wasm/machine.js';
import { runs } from '../support/index.js';

const machine = new Machine();
const { kernels } = machine;
const [text, out, nulls] = [1, 2, 3].map(() => machine.allocate(2 ** 16)) as [
  number,
  number,
  number,
];

/** The first cells choose the loop, so each of these leads to another. */
const HEADS = [
  ['7'],
  ['-7'],
  ['7.25'],
  ['0.1234567'],
  ['7', '7.5'],
  ['12345678901'],
  ['12345678.25'],
  ['1234.1234567'],
  ['1234.56789', '1234.567891'],
  ['0.12345678901234567'],
];

const digits = (maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...'001579'.split('')), maxLength, size: 'max' });
const plain = (decimals: number) =>
  fc
    .tuple(fc.constantFrom('', '', '-'), fc.oneof(digits(3), digits(17)), digits(9), fc.boolean())
    .map(([sign, whole, part, isAlike]) => {
      const own = isAlike ? part.padEnd(decimals, '5').slice(0, decimals) : part;
      return `${sign}${whole}${own && '.'}${own}`;
    });
const flawed = (cell: fc.Arbitrary<string>) =>
  fc
    .tuple(cell, fc.nat(), fc.nat(1), fc.constantFrom(...'..--+:/e 0'.split('')))
    .map(([given, place, length, put]) => {
      const at = place % (given.length + 1);
      return given.slice(0, at) + put + given.slice(at + length);
    });
const columns = fc.constantFrom(...HEADS).chain((head) => {
  const cell = plain(head[0]!.split('.')[1]?.length ?? 0);
  return fc
    .array(fc.oneof(cell, cell, flawed(cell)), { maxLength: 200, size: 'max' })
    .map((cells) => [...Array.from({ length: 32 }, (_, i) => head[i % head.length]!), ...cells]);
});

test('a column gives the same numbers, nulls and bad cells', () => {
  const types = fc.constantFrom('number', 'integer', 'inferred');
  fc.assert(
    fc.property(columns, types, fc.boolean(), (cells, type, isNullable) => {
      const lines = cells.map((cell) => `9.9,${cell},-1\n`).join('');
      machine.views.bytes.fill(0, text, text + 2 ** 16);
      const end = text + machine.views.bytes.write(lines, text);
      expect(kernels.scanCsv(text, end, end, 1024, 1e6, 44, 3, 0)).toBe(cells.length);
      kernels.readColumn(cells.length, 1, machine.cellCodes[type], out, isNullable ? nulls : 0);
      const { f64, i32 } = machine.views;
      const read = cells.map((_, row) => {
        if (i32[(kernels.irregular.value >> 2) + row * 2]) return undefined;
        return isNullable && i32[(nulls >> 2) + row * 2] ? null : f64[(out >> 3) + row];
      });
      const expected = cells.map((cell) => parseCell(type, cell, machine.cellRules));
      expect(read).toEqual(isNullable ? expected : expected.map((cell) => cell ?? undefined));
    }),
    runs(1500),
  );
});

test('strings give what Number does', () => {
  fc.assert(
    fc.property(columns, (cells) => {
      machine.writeAll(nulls, cells);
      kernels.stringToNumber(cells.length * 8, out, nulls);
      expect([...machine.views.f64.subarray(out >> 3, (out >> 3) + cells.length)]).toEqual(
        cells.map(Number),
      );
    }),
    runs(1000),
  );
});
