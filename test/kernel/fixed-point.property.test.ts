// Columns of short and longer numbers, with as many decimals or not, and a few flaws, against the direct runner.

import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { CsvIO, Pipeline, TextIO, type PipelineOptions } from '../../src/index.js';
import { FOR_TYPES } from '../../src/io/csv/sample.js';
import { DIRECT, file, inWasm, runs } from '../support/index.js';

vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);

const digits = (minLength: number, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...'0019'.split('')), minLength, maxLength });

/** A few cells have a character put in, or in place of another. */
const column = fc
  .tuple(fc.nat(9), fc.constantFrom(8, 17), fc.boolean())
  .chain(([decimals, most, varies]) =>
    fc
      .record({
        cells: fc.array(
          fc.tuple(
            fc.constantFrom('', '-'),
            digits(0, Math.max(1, most - decimals)),
            digits(varies ? 0 : decimals, decimals),
          ),
          { minLength: 1, maxLength: 70, size: 'max' },
        ),
        edits: fc.array(
          fc.tuple(fc.nat(), fc.nat(), fc.nat(1), fc.constantFrom('', ...'.,-+3:/e '.split(''))),
          { maxLength: 4 },
        ),
      })
      .map(({ cells, edits }) => {
        const texts = cells.map(([sign, whole, part]) => `${sign}${whole}${part && '.'}${part}`);
        for (const [cell, place, length, put] of edits) {
          const text = texts[cell % texts.length]!;
          const at = place % (text.length + 1);
          texts[cell % texts.length] = text.slice(0, at) + put + text.slice(at + length);
        }
        return texts;
      }),
  );

test('cells give the same numbers and bad rows', async () => {
  const type = fc.constantFrom('number', 'number?', 'integer');
  await fc.assert(
    fc.asyncProperty(column, type, fc.constantFrom('.', ','), async (cells, n, decimal) => {
      const lines = cells.map((cell) => `7;${cell.replace('.', decimal)}`);
      const read = CsvIO.read(file(`id;n\n${lines.join('\n')}\n`), {
        columns: { n },
        delimiter: ';',
        decimal,
        thousands: '',
        onBadRow: 'skip',
      });
      const outcome = async (options: PipelineOptions) => {
        const { elements, result } = await Pipeline.create(options).apply(read).toArrayWithResult();
        return { elements, badRows: result.badRows };
      };
      expect(await outcome({})).toEqual(await outcome(DIRECT));
    }),
    runs(400),
  );
});

test('an inferred column refuses the same cells, such as those with a leading zero', async () => {
  const sample = '7;1.5\n'.repeat(FOR_TYPES.rows);
  await fc.assert(
    fc.asyncProperty(column, async (cells) => {
      const path = file(`id;n\n${sample}${cells.map((cell) => `7;${cell}\n`).join('')}`);
      const outcome = (options: PipelineOptions) =>
        Pipeline.create(options)
          .apply(CsvIO.read<{ n: number }>(path))
          .map((row) => row.n)
          .filter((n) => n !== 1.5)
          .toArray()
          .catch((error: Error) => error.message);
      expect(await outcome({})).toEqual(await outcome(DIRECT));
    }),
    runs(150),
  );
});

test('texts give what Number does', async () => {
  await fc.assert(
    fc.asyncProperty(column, async (cells) => {
      const lines = Pipeline.create().apply(TextIO.read(file(`${cells.join('\n')}\n`)));
      expect(await inWasm(lines.map((line) => Number(line)))).toEqual(cells.map(Number));
    }),
    runs(200),
  );
});
