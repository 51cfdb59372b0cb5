// The scan for batches with nothing unusual must either decline, or find what the full scan does.

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { CsvIO, Pipeline, type PipelineOptions } from '../../src/index.js';
import { Machine } from '../../src/wasm/machine.js';
import { soup } from '../support/arbitraries.js';
import { DIRECT, file, runs } from '../support/index.js';

vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);

const machine = new Machine();
const start = machine.allocate(1 << 18);

function scan(kernel: 'scanUniform' | 'scanCsv', text: string, width: number, maxRows = 1024) {
  const { kernels, views } = machine;
  const end = start + views.bytes.fill(0, start, start + (1 << 18)).write(text, start);
  const count = kernels[kernel](start, end, end, maxRows, 1e6, 44, width, 0);
  const rows = Array.from({ length: count }, (_, row) => {
    const first = views.i32[(kernels.rowFields.value >> 2) + row]! >> 2;
    return {
      record: machine.stringAt(kernels.records.value + row * 8),
      separators: [...views.i32.subarray(first, first + width + 1)],
      isIrregular: views.i32[(kernels.irregular.value >> 2) + row * 2],
    };
  });
  return { count, rows, rest: views.bytes.toString('utf8', kernels.scannedTo(), end) };
}

/** Even rows, and then a few bytes put in, or in place of others. */
const table = fc
  .record({
    width: fc.integer({ min: 1, max: 4 }),
    ending: fc.constantFrom('\n', '\r\n'),
    cells: fc.array(soup(['1', 'a', 'é', '\0', 'x'.repeat(30)], 2), {
      maxLength: 200,
      size: 'max',
    }),
    edits: fc.array(
      fc.tuple(fc.nat(), fc.nat(2), fc.constantFrom('', ',', '\n', '\r', '\r\n', '"', '"a,\n"')),
      { maxLength: 2 },
    ),
  })
  .map(({ width, ending, cells, edits }) => {
    let text = cells
      .map((cell, i) => (i % width === width - 1 ? `${cell || '0'}${ending}` : `${cell},`))
      .join('');
    for (const [place, length, put] of edits) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + put + text.slice(at + length);
    }
    return { width, text, isEven: edits.length === 0 && cells.length >= width };
  });

test('it takes even rows, and any that it takes are as the full scan finds them', () => {
  fc.assert(
    fc.property(table, fc.constantFrom(1, 7, 1024), ({ width, text, isEven }, maxRows) => {
      const { count, rows, rest } = scan('scanUniform', text, width, maxRows);
      if (isEven) expect(count).toBeGreaterThan(0);
      if (count <= 0) return;
      expect(count).toBeLessThanOrEqual(maxRows);
      const full = scan('scanCsv', text, width).rows;
      expect(rows).toEqual(full.slice(0, count));
      const after = Buffer.from(text).subarray(rows.at(-1)!.separators.at(-1)! - start);
      expect(rest).toBe(after.toString().replace(/^\r?\n/, ''));
    }),
    runs(3000),
  );
});

test.each([
  ['a short row and a long one', 'a,b\nc\nd,e,f\ng,h\n'],
  ['two line ends in place of a delimiter and one', 'a,b\nc\nd\ne,f\n'],
  ['a quote in place of a delimiter', 'a,b\nc"d\n'],
  ['a CR and an LF that are apart', 'a,b\r\nc,d\re\n'],
  ['a row of delimiters', 'a,b\n,\n'],
])('it declines %s', (_, text) => {
  expect(scan('scanUniform', text, 2).count).toBe(-1);
});

test('it counts the line ends of a batch that has little else', () => {
  expect(scan('scanUniform', '1\n'.repeat(5000), 1).count).toBe(1024);
  expect(scan('scanUniform', `1\n${'\n'.repeat(16 * 256)}`, 1).count).toBe(-1);
});

test('nearly even files give the same rows, counts and errors on both runners', async () => {
  const reading = fc.record({
    onBadRow: fc.constantFrom('skip', 'fail'),
    emptyRows: fc.constantFrom('skip', 'keep'),
    maxRecordBytes: fc.constantFrom(undefined, undefined, 70),
  });
  const sizes = fc.constantFrom(undefined, 50, 333);
  await fc.assert(
    fc.asyncProperty(table, reading, sizes, async ({ width, text }, csv, partitionBytes) => {
      const header = ['a', 'b', 'c', 'd'].slice(0, width);
      const columns = Object.fromEntries(header.map((name) => [name, 'string?']));
      const read = CsvIO.read(file(`${header.join()}\n${text}`), { ...csv, columns } as any);
      const outcome = (options: PipelineOptions) =>
        Pipeline.create(options)
          .apply(read)
          .toArrayWithResult()
          .then(
            ({ elements, result }) => [elements, result.badRows, result.emptyRows],
            (error: Error) => error.message,
          );
      expect(await outcome({ workers: 1, partitionBytes })).toEqual(await outcome(DIRECT));
    }),
    runs(300),
  );
});
