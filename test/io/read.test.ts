import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { MAX_FIELDS } from '../../src/core/formats.js';
import { Count, CsvIO, Pipeline, ReadError, TextIO } from '../../src/index.js';
import { Machine } from '../../src/wasm/machine.js';
import { failure, file, folder, isForced, onEveryRunner } from '../support/index.js';

const AB = { a: 'integer', b: 'string' } as const;
const ROWS = [
  { a: 1, b: 'x' },
  { a: 2, b: 'y' },
];

test('the kernels and the plain reader have one limit on fields', () => {
  expect(new Machine().kernels.MAX_FIELDS.value).toBe(MAX_FIELDS);
});

onEveryRunner((options) => {
  const open = (source: any, csv: object = {}) =>
    Pipeline.create(options).apply(CsvIO.read(source, { columns: AB, ...csv }));
  const read = (content: string | Uint8Array, csv?: object) => open(file(content), csv).toArray();

  test.each([
    ['no last line end', 'a,b\n1,x\n2,y'],
    ['mixed line ends and blank lines', '\r\na,b\r1,x\r\n\n\r2,y\n  \n'],
    ['a BOM before a quoted name', '\ufeff"a","b"\n"1","x"\n"2","y"\n'],
    ['names with spaces and in another case', ' A , B\n1,x\n2,y\n'],
    ['other columns, in another order', 'b,z,a\nx,"q,\n",1\ny,3" pipe,2\n'],
    ['empty fields past the header', 'a,b\n1,x,,\n2,y,""\n'],
    ['rows of delimiters', ',\na,b\n1,x\n,\n,,,\n2,y\n'],
    ['semicolons', 'a;b\n1;x\n2;y\n'],
    ['quoted fields between tabs', '"a"\t"b"\n1\t"x"\n2\ty\n'],
    ['a sep= line', 'sep=|\na|b\n1|x\n2|y\n'],
    ['a wrong sep= line', 'sep=;\na,b\n1,x\n2,y\n'],
    ['a title', 'Report,\n\na,b\n1,x\n2,y\n'],
    ['integers as a data frame writes them', 'a,b\n1.0,x\n 2e0 ,y\n'],
  ])('reads a file with %s', async (_, content) => {
    expect(await read(content)).toEqual(ROWS);
  });

  test('takes the dialect from options', async () => {
    expect(await read('1,x\n2,y', { header: ['a', 'b'] })).toEqual(ROWS);
    expect(await read('"open\nb,a,c\na~b\n1~x\n2~y', { skipLines: 2, delimiter: '~' })).toEqual(
      ROWS,
    );
  });

  test.each(['', '\ufeff', '\n\n', 'a,b', 'a,b\r\n'])('finds no row in %j', async (content) => {
    expect(await read(content)).toEqual([]);
  });

  test('reads every type, with and without nulls', async () => {
    const columns = {
      s: 'string?',
      n: 'number?',
      big: 'bigint?',
      ok: 'boolean?',
      at: 'timestamp?',
    };
    const content =
      's,n,big,ok,at\n' +
      ' x ,-.5,-18446744073709551617,TRUE,2024-02-29 23:59:58\n' +
      '"",Infinity,0,false,1969-12-31T23:59:59.9999-01:30\n' +
      ',"", ,,\n';
    expect(await read(content, { columns })).toEqual([
      {
        s: ' x ',
        n: -0.5,
        big: -18446744073709551617n,
        ok: true,
        at: Date.UTC(2024, 1, 29, 23, 59, 58),
      },
      { s: '', n: Infinity, big: 0n, ok: false, at: 90 * 60_000 - 1 },
      { s: null, n: null, big: null, ok: null, at: null },
    ]);
  });

  test('names repeated and empty columns, and keeps odd names as data', async () => {
    const odd = '"]; throw 1; //';
    const names = ['t', 't_1', 't_2', 'column_4', '__proto__', odd];
    const columns = Object.fromEntries(names.map((name) => [name, 'integer']));
    const [row] = await read(`t,t_1,t,,__proto__,"${odd.replace('"', '""')}"\n0,1,2,3,4,5\n`, {
      columns,
    });
    expect(Object.entries(row!)).toEqual(names.map((name, i) => [name, i]));
  });

  test('reads files once each, sorted by name, each with its own header', async () => {
    const inside = folder();
    const second = file('b;a\ny;2\n', 'part (2).csv', inside);
    file('a,b\n1,x', 'part (1).csv', inside);
    expect(await open([pathToFileURL(second), join(inside, 'part (*).csv')]).toArray()).toEqual(
      ROWS,
    );
    expect(await open(file('a,b\n1,x\n2,y', '[x].csv')).toArray()).toEqual(ROWS);
  });

  test('reads a record far longer than any buffer', async () => {
    const b = 'é"\n,'.repeat(300_000);
    const rows = await read(`a,b\n1,"${b.replaceAll('"', '""')}"\n2,y\n`);
    expect(rows.map((row) => row.b === b)).toEqual([true, false]);
  });

  test('skips bad and empty rows when asked, counts them, and warns once', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    const path = file('a,b\n1,x\nno,x\n,\n3\n4,"x"y\n5,x,extra\n2,y\n');
    const { elements, result } = await open(path, { onBadRow: 'skip' }).toArrayWithResult();
    expect(elements).toEqual(ROWS);
    expect(result).toMatchObject({ badRows: 4, emptyRows: 1 });
    expect(warn.mock.calls).toEqual([[expect.stringContaining('line 3'), 'BeamfuseWarning']]);
    warn.mockRestore();
  });

  const GOOD = 'a,b\r\n' + '1,"two\r\nlines"\r\n\r'.repeat(20);

  test.each([
    ['12.5USD,x', 'BAD_ROW', 'a', 'column "a" is declared integer, but holds "12.5USD"'],
    ['1.5,x', 'BAD_ROW', 'a', "Fractions need 'number'"],
    ['9007199254740992,x', 'BAD_ROW', 'a', "need 'bigint'"],
    ['0x10,x', 'BAD_ROW', 'a', 'holds "0x10"'],
    ['"1,5",x', 'BAD_ROW', 'a', 'decimal and thousands'],
    [',x', 'BAD_ROW', 'a', "Declare it as 'integer?'"],
    ['1', 'BAD_ROW', 'b', 'the row has 1 field and the header has 2'],
    ['1,x,y', 'BAD_ROW', undefined, 'the row has 3 fields'],
    ['1,"x" ', 'BAD_ROW', 'b', 'text after its closing quote'],
    ['1,"x', 'UNCLOSED_QUOTE', undefined, 'never closed'],
    ['1,\xc3\xa9 caf\xe9', 'INVALID_ENCODING', undefined, 'not valid UTF-8'],
  ])('says where and why the record %j is bad', async (record, code, column, message) => {
    const path = file(Buffer.from(`${GOOD}${record}\nalso bad\n`, 'latin1'));
    // Counting uses no column, and all are checked none the less.
    const error = await failure(open(path).apply(Count.globally()).toArray());
    expect(error).toBeInstanceOf(ReadError);
    expect(error).toMatchObject({ code, file: path, line: 62 });
    expect(error.column).toBe(column);
    expect(error.text).toBe(code === 'BAD_ROW' ? record : undefined);
    expect(error.message).toContain(`${path}, line 62: `);
    expect(error.message).toContain(message);
  });

  test.each([
    ['1,"x', {}, 'UNCLOSED_QUOTE'],
    ['\xff,x', { encoding: 'utf-8' }, 'INVALID_ENCODING'],
    [`1,${'x'.repeat(99)}`, { maxRecordBytes: 100 }, 'RECORD_TOO_LARGE'],
    [`1,x${','.repeat(MAX_FIELDS - 1)}`, {}, 'RECORD_TOO_LARGE'],
    [`1,x${','.repeat(3 * MAX_FIELDS)}`, {}, 'RECORD_TOO_LARGE'],
  ])('never skips fault %#', async (record, csv, code) => {
    const error = await failure(
      read(Buffer.from(`a,b\n${record}\n`, 'latin1'), { onBadRow: 'skip', ...csv }),
    );
    expect(error).toMatchObject({ code, line: 2 });
  });

  test('takes a record that is just within the limits', async () => {
    expect(await read(`a,b\n1,"""${','.repeat(2 * MAX_FIELDS)}"\n`)).toHaveLength(1);
    expect(await read(`a,b\r\n1,${'x'.repeat(98)}\r\n`, { maxRecordBytes: 100 })).toHaveLength(1);
    expect(await read(`a,b\n1,x${','.repeat(MAX_FIELDS - 2)}\n2,y`)).toEqual(ROWS);
  });

  test('names the columns near an unknown one', async () => {
    const error = await failure(
      read('\nid,total_amount,tip_amount\n1,2,3\n', { columns: { totl_amount: 'number' } }),
    );
    expect(error).toMatchObject({ code: 'UNKNOWN_COLUMN', column: 'totl_amount', line: 2 });
    expect(error.message).toContain('Did you mean "total_amount"');
  });

  test('does not guess between columns, or at rows above the header', async () => {
    const twice = await failure(read('Fare,FARE\n1,2', { columns: { fare: 'number' } }));
    expect(twice.message).toContain('could be any of "Fare", "FARE"');
    for (const titled of ['B,,\nid,b,c\n1,x,y', 'B\nid;b\n1;x']) {
      const columns = { b: 'string' };
      expect((await failure(read(titled, { columns }))).message).toContain(
        'skipLines: 0 or skipLines: 1',
      );
      expect(await read(titled, { columns, skipLines: 1 })).toEqual([{ b: 'x' }]);
    }
    expect((await failure(read('7,z\na,b\n1,x'))).message).toContain('skipLines: 1');
  });

  test('keeps control characters of the file out of messages', async () => {
    expect((await failure(read('a,b\n\x1b[2J\u009b,x'))).message).toContain('"\\u001b[2J\\u009b"');
  });

  test.each([
    ['UTF-32', Buffer.from('\xff\xfe\0\0a\0\0\0', 'latin1')],
    ['workbook', Buffer.from('PK\x03\x04')],
    ['tar archive', gzipSync(Buffer.from('a.csv'.padEnd(257, '\0') + 'ustar\0'))],
  ])('says that a file is %s', async (kind, bytes) => {
    expect((await failure(read(bytes))).message).toContain(kind);
  });

  test('names a file that is missing, a pattern with no match, and a folder', async () => {
    for (const path of [join(folder(), 'none.csv'), join(folder(), '*.csv')]) {
      const error = await failure(open(path).toArray());
      expect(error).toMatchObject({
        code: 'FILE_NOT_FOUND',
        file: path,
        message: expect.stringContaining(path),
      });
    }
    expect((await failure(open(folder()).toArray())).message).toContain('is a folder');
  });

  // Forced workers may have read the second file, whole, before the first row gets to the map.
  test.skipIf(isForced(options))(
    'fails if a file changes between planning and reading',
    async () => {
      const inside = folder();
      const files = [
        file(`a,b\n${'1,x\n'.repeat(100)}`, '1.csv', inside),
        file('a,b\n2,y\n', '2.csv', inside),
      ];
      const error = await failure(
        open(files)
          .map(() => appendFileSync(files[1]!, '3,z\n'))
          .toArray(),
      );
      expect(error).toMatchObject({ code: 'READ_FAILED', file: files[1] });
    },
  );

  test('fails if a file is rewritten while it is being read', async () => {
    const path = file(`a,b\n${`1,${'x'.repeat(999)}\n`.repeat(3000)}`);
    const error = await failure(
      open(path)
        .map(() => appendFileSync(path, '\n'))
        .toArray(),
    );
    expect(error).toMatchObject({ code: 'READ_FAILED', file: path });
  });

  test('reads text with its blank lines, and says where it is not UTF-8', async () => {
    const lines = (content: string | Uint8Array, text = {}) =>
      Pipeline.create(options)
        .apply(TextIO.read(file(content), text))
        .toArray();
    expect(await lines('\ufeffa\r\n\r\n"b\rc\n\n')).toEqual(['a', '', '"b', 'c', '']);
    expect(await lines('a\r\nb\rc', { skipLines: 2 })).toEqual(['c']);
    expect(
      await failure(lines(Buffer.from('a\r\nb\n\xe9\n', 'latin1'), { encoding: 'utf8' })),
    ).toMatchObject({
      code: 'INVALID_ENCODING',
      line: 3,
    });
    expect(await failure(lines('abc\r\nabcd\r\n', { maxRecordBytes: 3 }))).toMatchObject({
      code: 'RECORD_TOO_LARGE',
      line: 2,
    });
  });
});
