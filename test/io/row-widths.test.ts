// Rows that are wider than the header, or than any may be.

import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { MAX_FIELDS } from '../../src/core/formats.js';
import { CsvIO, Pipeline, Sum } from '../../src/index.js';
import { csvReader, muteWarnings } from '../support/csv.js';
import { DIRECT, failure, file, onEveryRunner } from '../support/index.js';

muteWarnings();

const HEADER = 'id,name,town,note\n';
const GOOD = '1,Ada,Leeds,\n';
const SHIFTED = '2,Byron, Lord,London,\n';

onEveryRunner(
  (options) => {
    const read = csvReader(options);

    test.each<[string, string | Buffer | string[], number]>([
      ['in a short file', HEADER + GOOD + SHIFTED + GOOD + SHIFTED, 3],
      ['past the sample', HEADER + GOOD.repeat(6000) + SHIFTED + GOOD, 6002],
      ['in a gzip file', gzipSync(HEADER + GOOD.repeat(6000) + SHIFTED), 6002],
      ['in a later file', [HEADER + GOOD, HEADER + GOOD.repeat(9) + SHIFTED], 11],
      ['that is quoted', `${HEADER}"1","A\nda",Leeds,""\r\n2,Byron, Lord,London,""`, 4],
      ['among rows that end in a delimiter', `${HEADER}${'1,A,B,,\n'.repeat(20)}2,A,B,C,,\n`, 22],
    ])('a surplus field %s is warned of once', async (_, content, line) => {
      const { rows, warnings } = await read(content);
      expect(warnings).toEqual([expect.stringMatching(`^SURPLUS_FIELDS .*csv, line ${line}: `)]);
      expect(await read(content, { surplusFields: 'drop' })).toEqual({ rows, warnings: [] });
    });

    test('a surplus field is warned of when no row reaches JavaScript', async () => {
      const { elements, result } = await Pipeline.create({ ...options, compile: 'always' })
        .apply(CsvIO.read(file(HEADER + GOOD + SHIFTED + GOOD), { columns: { id: 'integer' } }))
        .map((row) => row.id)
        .apply(Sum.globally())
        .toArrayWithResult();
      expect([elements, result.warnings]).toMatchObject([[4], [{ code: 'SURPLUS_FIELDS' }]]);
    });

    test.each<[string, string | string[]]>([
      ['every row ends in a delimiter', HEADER + '1,A,B,C,\n'.repeat(5)],
      ['most rows end in some', `${HEADER}${GOOD}1,A,B,C,\n1,A,B,C,,\n1,A,B,C,,,\n`],
      ['a later file’s rows do', [HEADER + GOOD, HEADER + '1,A,B,C,,\n'.repeat(5)]],
      ['a later file’s header does too', ['a,b\n1,2', 'a,b,\n3,4,\n']],
      ['only an empty row is wider', `${HEADER}${GOOD},,,,,,\n${GOOD}`],
    ])('there is no warning if %s', async (_, content) => {
      expect((await read(content)).warnings).toEqual([]);
    });

    test("surplusFields: 'refuse' makes a bad row", async () => {
      const [content, csv] = [HEADER + GOOD + SHIFTED + GOOD, { surplusFields: 'refuse' }];
      expect(await failure(read(content, csv))).toMatchObject({ code: 'BAD_ROW', line: 3 });
      expect((await read(content, { ...csv, onBadRow: 'skip' })).rows).toMatchObject([
        { id: 1 },
        { id: 1 },
      ]);
    });

    test.each([
      [',', '', 1],
      ['\t', '', 1],
      [';', 'Readings\n', 2],
    ])('a file past the limit on fields, with %j, is refused', async (delimiter, title, line) => {
      const row = `${`x${delimiter}`.repeat(MAX_FIELDS)}x\n`;
      expect(await failure(read(title + row + row))).toMatchObject({
        code: 'RECORD_TOO_LARGE',
        line,
      });
    });

    test('a header with an open quote is not read as one column', async () => {
      expect(await failure(read('a,"b\n1,2\n'))).toMatchObject({ code: 'UNCLOSED_QUOTE', line: 1 });
    });
  },
  [DIRECT, {}, { partitionBytes: 4096, workers: 2 }],
);
