import * as apache from 'apache-arrow';
import { afterEach, describe, expect, test, vi } from 'vitest';
import {
  CsvIO,
  Pipeline,
  TextIO,
  type PCollection,
  type PipelineOptions,
} from '../../src/index.js';
import { TableBuilder } from '../../src/io/tables/table-builder.js';
import { DIRECT, PROSE, WASM_SETTINGS, failure, file } from '../support/index.js';

afterEach(() => void vi.restoreAllMocks());

const same = (a: Uint8Array, b: Uint8Array) => Buffer.compare(a, b) === 0;

describe('toArrow from the kernels', () => {
  const csv = (rows: number, isOdd: (i: number) => boolean = () => false) => {
    const lines = Array.from({ length: rows }, (_, i) => {
      const name = isOdd(i) ? '😀😀' : `"ż,${'x'.repeat(i % 70)}"`;
      return `${i},${i % 7 ? i / 8 : ''},${name},${i % 2 === 0},${i % 999 ? i : 2n ** 62n}`;
    });
    return file(`id,x,name,flag,big\n${lines.join('\n')}\n`);
  };
  const columns = { id: 'integer', x: 'number?', name: 'string?', flag: 'boolean' } as const;
  const rowsOf = (path: string, options: PipelineOptions) =>
    Pipeline.create(options)
      .apply(CsvIO.read(path, { columns }))
      .filter((row) => row.id % 11 !== 3)
      .map(({ id, x, name, flag }) => ({ id, x, name, flag, nan: (id - id) / 0, 7: null }));
  const SETTINGS: PipelineOptions[] = [
    {},
    { partitionBytes: 100_000, workers: 3 },
    { compile: 'always' },
  ];

  test.each(SETTINGS)('makes no row, and the bytes of the direct runner: %j', async (options) => {
    const path = csv(80_000);
    const expected = await rowsOf(path, DIRECT).toArrow();
    const added = vi.spyOn(TableBuilder.prototype, 'add');
    expect(same(await rowsOf(path, options).toArrow(), expected)).toBe(true);
    expect(added).not.toHaveBeenCalled();
    expect(apache.tableFromIPC(expected).batches).toHaveLength(2);
  });

  test.each(SETTINGS)('rows that are handed back keep their places: %j', async (options) => {
    const path = csv(20_000, (i) => i % 100 < 2 || i % 100 === 5);
    const build = (settings: PipelineOptions) =>
      Pipeline.create(settings)
        .apply(CsvIO.read(path, { columns: { ...columns, big: 'bigint' } }))
        .map((row) => ({
          id: row.id,
          big: row.big,
          units: row.name!.split(/\W/).length,
          name: row.name,
        }));
    const expected = await build(DIRECT).toArrow();
    const { steps } = await build(options).explain({ analyze: true });
    expect(steps[1]!.rowsInJs).toBe(600);
    const added = vi.spyOn(TableBuilder.prototype, 'addBlock');
    expect(same(await build(options).toArrow(), expected)).toBe(true);
    expect(added.mock.calls.reduce((sum, [{ rows }]) => sum + rows, 0)).toBeGreaterThan(18_000);
  });

  test.each(WASM_SETTINGS.slice(2))('tokens are taken as columns too: %j', async (options) => {
    const words = (settings: PipelineOptions): PCollection<object> =>
      Pipeline.create(settings)
        .apply(TextIO.read(PROSE))
        .flatMap((line) => line.split(' '))
        .filter((word) => word.length > 2)
        .map((word) => ({ word, length: word.length }));
    const expected = await words(DIRECT).toArrow();
    const added = vi.spyOn(TableBuilder.prototype, 'add');
    expect(same(await words(options).toArrow(), expected)).toBe(true);
    expect(added).not.toHaveBeenCalled();
  });

  test.each(SETTINGS)('the first misfit is the one reported: %j', async (options) => {
    const error = await failure(
      rowsOf(csv(100), options).toArrow({ columns: { name: 'number?', x: 'integer' } }),
    );
    expect(error.message).toContain('in row 1, column "name"');
    const later = rowsOf(csv(100), options).toArrow({ columns: { x: 'integer?' } });
    expect((await failure(later)).message).toContain('in row 2, column "x"');
  });
});
