// What is detected before any runner starts, and what is said about it.

import { gzipSync } from 'node:zlib';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Create, CsvIO, Pipeline, Sum } from '../../src/index.js';
import { DIRECT, failure, file, folder } from '../support/index.js';

const latin1 = (text: string) => Buffer.from(text, 'latin1');

let warn: any;
beforeEach(
  () => void (warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined)),
);
afterEach(() => warn.mockRestore());

async function rowsOf(contents: string | Buffer | string[], csv: object = {}) {
  const inside = folder();
  const paths = [contents].flat().map((content, i) => file(content, `${i}.csv`, inside));
  const [direct, wasm] = [DIRECT, {}].map((options) =>
    Pipeline.create(options).apply(CsvIO.read(paths, csv)),
  );
  const rows = await wasm!.toArray();
  expect(await direct!.toArray()).toEqual(rows);
  return rows;
}

test.each<[string | Buffer | string[], object, object, number]>([
  ['Al;1,5\nBo;3,5', { header: ['n', 'a'] }, { n: 'Al', a: 1.5 }, 2],
  ['Smith, Al\t15\nDoe, Bo\t35', { header: ['n', 'a'] }, { n: 'Smith, Al', a: 15 }, 2],
  ['1,a;b\n2,c;d', { header: ['n', 'a'] }, { n: 1, a: 'a;b' }, 2],
  ['Title\nAlien\nHeat\nHome | News | BBC', {}, { Title: 'Alien' }, 3],
  ['tags\nred|green|blue\na|b|c', {}, { tags: 'red|green|blue' }, 2],
  ['To\na@x.org;b@x.org\nc@x.org;d@x.org', {}, { To: 'a@x.org;b@x.org' }, 2],
  [',ratio\na,big\nb,1.5\nc,2.5', {}, { column_1: 'a', ratio: 'big' }, 3],
  ['Item,Qty,,\nPen,n/a,ask,Bob\nInk,3,,\nPad,4,,', {}, { Item: 'Pen', Qty: 'n/a' }, 3],
  ['id,name,lat;lon\n1,a,1.5;2.5', {}, { id: 1, 'lat;lon': '1.5;2.5' }, 1],
  ['Account:;DE12;\nPeriod:;May;\n;;\nDate;Text;Sum\n02.05.2024;x;1,50', {}, { Sum: 1.5 }, 1],
  [
    'Account:,12\n\nDate,Text,Sum\n2024-05-02,x,1.5',
    { columns: { Sum: 'number' } },
    { Sum: 1.5 },
    1,
  ],
  ['sep=;\nTitle;x\na;b,c\n1;2,x', { skipLines: 2 }, { a: 1, 'b,c': '2,x' }, 1],
  ['score\texons\n12.345\t1,2\n7.250\t3', {}, { score: '12.345' }, 2],
  ['score\texons\n12.345\t1,2\n7.250\t3', { columns: { score: 'number' } }, { score: 12.345 }, 2],
  ['sum\tx\n1.234\ta\n3,5\tb', {}, { sum: 1234 }, 2],
  [
    `x\n${'1.125\n'.repeat(50)}"1.234,5"`,
    { columns: { x: 'number' }, onBadRow: 'skip' },
    { x: 1.125 },
    50,
  ],
  ['tel,n\n612 345 678,1\n91 234 567,2', {}, { tel: '612 345 678' }, 2],
  [
    'd\n29.01.24\n30.01.24\n31.01.24',
    { columns: { d: 'timestamp' } },
    { d: Date.UTC(2024, 0, 29) },
    3,
  ],
  [['a,b\n1,2', 'a,b,\n3,4,'], {}, { a: 1 }, 2],
  [Buffer.from('Имя\nИван\n', 'utf16le'), {}, { Имя: 'Иван' }, 1],
])('reads %j with %j', async (content, csv, first, count) => {
  const rows = await rowsOf(content, csv);
  expect([rows[0], rows.length]).toMatchObject([first, count]);
});

test('a column with points keeps them in later files', async () => {
  const rows = await rowsOf(['p;lat\n1,5;52.5201', 'lat;p\n48.137;1,5']);
  expect(rows.map(({ lat }) => lat)).toEqual([52.5201, 48.137]);
});

test.each<[string | string[], object, string]>([
  ['a;b;c;\n1;2;3\n4;5;6', {}, '3 fields'],
  ['a\tb\nr1\t1\t2\nr1\t3\t4', {}, 'skipLines'],
  [['a;b\nx;900', 'a;b\nx;1.234'], {}, "thousands: '.'"],
  ['a;b\nx;1.000\nz;999', { columns: { b: 'integer' }, onBadRow: 'skip' }, "thousands: '.'"],
  [['a,b\n1,2', 'a,b,\n1,2,important'], {}, '3 fields'],
  ['<!DOCTYPE html>\n<p>Sign in, please', {}, 'HTML'],
])('refuses %j with %j', async (content, csv, message) => {
  expect((await failure(rowsOf(content, csv))).message).toContain(message);
});

test.each<[string, object, string?]>([
  ['1,Ada,2.5\n2,Bob,3', {}, 'looks like data'],
  ['1,Ada,2.5\n2,Bob,3', { header: true }],
  ['Name,,\nAl,Rome,x\nBo,Oslo,y', {}, 'skipLines: 0'],
  ['a;b\nx;1.234', { columns: { b: 'number' } }, "thousands: '.'"],
  ['Report,,\nname,town,age\nAl,Rome,3', {}],
  ['Staff list,\nName,Dept\nAl,HR', {}, 'as a title'],
  ['Sales,,\nRegion,10,20\nN,1,2', {}, 'may be a title'],
  [',0,1\n0,5,6', {}],
  ['item,2023,2024\ntea,5,6', {}],
  ['a,b\nx,y', {}],
  ['id,kind,,\nA,tea,hot,n/k\nB,ale,cold,3\nC,gin,cold,4', {}, 'line 1, "id,kind,,"'],
  ['id,,\nAl,Rome,unknown\nBo,Oslo,3\nCy,Bonn,4', {}, 'as a title'],
  ['Name,,\n\nAl,Rome,x\nBo,Oslo,y', {}, 'as a title'],
  ['Name,,\nAl,Rome,x\nBo,Oslo,y', { header: true }, 'as a title'],
  ['Name,,\nAl,Rome,x\nBo,Oslo,y', { skipLines: 1 }],
  ['Sales, by town\nExported,2024-05-01\nname,town,age,sum\nAl,Rome,3,4', {}],
  ['2019,Ada,2.5\n2020,Bob,3', {}, 'looks like data'],
  ['Ada,1990\nBob,1985\nCy,', {}, 'looks like data'],
  ['1,Ada,NA\n2,Bob,3\n3,Cy,4', {}, 'looks like data'],
  ['1,2.5,unknown\n2,3,3\n3,4,4', {}, 'looks like data'],
  ['0,1\n5,6', {}, 'looks like data'],
  ['tea,$4.50\nale,$3', {}, 'looks like data'],
  ['Ada,ada@example.org\nBob,bob@example.org', {}, 'looks like data'],
  ['A17,tea\nA203,ale', {}, 'looks like data'],
  ['Ada,Sales\nBob,Sales\nCy,Legal', {}, 'looks like data'],
  ['item,mass\n,kg\ntea,1\nale,2', {}, 'skipLines: 2'],
  ['day,mass,cost\nlocal,kg,$\nMon,1,2\nTue,3,4', {}, 'may hold units'],
  ['item,mass\ntea,ask\nale,1\ngin,2', {}],
  ['0,1\n0.5,6', {}],
  ['item,2023,2024\ntea,1999,2010\nale,2050,1980', {}],
  ['2010,2020\n5,6', {}],
  ['item,2024-01-31,2024-02-29\ntea,5,6', {}],
  ['q1,q2\na1,b2', {}],
  ['a,b\nx,y\na,b\nz,w', {}],
])('reading %j with %j warns: %s', async (content, csv, text) => {
  await Pipeline.create()
    .apply(CsvIO.read(file(content), csv))
    .toArray();
  expect(warn.mock.calls).toEqual(text ? [[expect.stringContaining(text), 'BeamfuseWarning']] : []);
});

test.each<[any, object[], string]>([
  [{ s: 'string?' }, [{ s: 'a,b' }, { s: '' }], '\t'],
  [{ n: 'number?' }, [{ n: null }, { n: 1.5 }], ';'],
  [{ word: 'string' }, [{ word: 'word;noun' }, { word: 'x' }], ','],
  [{ ' a': 'integer', 'a ': 'integer', '': 'integer' }, [{ ' a': 1, 'a ': 2, '': 3 }], ','],
])('what was written with the columns %j reads back', async (columns, rows, delimiter) => {
  const [path, pipeline] = [file(''), Pipeline.create()];
  pipeline
    .apply(Create.from(rows))
    .apply(CsvIO.write(path, { columns, delimiter, singleFile: true }));
  await pipeline.run();
  expect(
    await Pipeline.create()
      .apply(CsvIO.read(path, { columns, emptyRows: 'keep' }))
      .toArray(),
  ).toEqual(rows);
});

test('a cell far down a file settles its spelling', async () => {
  const read = (content: string, columns: any) =>
    Pipeline.create()
      .apply(CsvIO.read(file(content), { columns }))
      .take(1)
      .toArray();
  expect(await read(`x;y\n${'1,234;a\n'.repeat(50_000)}0,5;a`, { x: 'number' })).toEqual([
    { x: 1.234 },
  ]);
  expect(await read(`x;y\n${'1;a\n'.repeat(50_000)}0,5;a`, { x: 'number' })).toEqual([{ x: 1 }]);
  const line = `01/02/2020,${'a'.repeat(1000)}\n`;
  expect(await read(`x,y\n${line.repeat(20_000)}01/13/2020,a`, { x: 'timestamp' })).toEqual([
    { x: Date.UTC(2020, 0, 2) },
  ]);
});

test('compiled code follows each file’s decimal mark', async () => {
  const files = [file('x,y\n1.5,2\n', '1.csv'), file('x;y\n1,5;1.000\n', '2.csv')];
  const sums = Pipeline.create({ compile: 'always' })
    .apply(CsvIO.read(files, { columns: { x: 'number', y: 'integer' } }))
    .map((t) => t.x * t.y + Number(String(t.x)));
  expect(await sums.apply(Sum.globally()).toArray()).toEqual([1506]);
});

test('inspect and explain say what was detected', async () => {
  const path = file(
    gzipSync(latin1('Caf\xe9 takings;;\n\nday;sum;open\n31.01.2024;1.234,5;true\n')),
  );
  const csv = { columns: { day: 'timestamp' }, keepOthers: true } as const;
  expect(await CsvIO.inspect(path, csv)).toEqual({
    file: path,
    files: [path],
    compression: 'gzip',
    encoding: 'windows-1252',
    delimiter: ';',
    decimal: ',',
    thousands: '.',
    dateFormat: 'DD/MM/YYYY',
    skipLines: 2,
    titles: ['Café takings;;'],
    header: ['day', 'sum', 'open'],
    columns: { day: 'timestamp', sum: 'number?', open: 'boolean?' },
  });
  const plan = String(await Pipeline.create().apply(CsvIO.read(path, csv)).explain());
  expect(plan).toContain(
    'gzip, windows-1252, delimiter ";", decimal ",", thousands ".", dates DD/MM/YYYY',
  );
  expect(plan).toContain('skips the title "Café takings;;"');
  expect(plan).toContain('infers "sum": number?, "open": boolean?');
});

const SALES = 'shop,sum\nA,1\nB,2\n';
const MANY_SALES = 'shop,sum\n' + 'A,1\n'.repeat(50_000);

test.each<[string, string | Buffer | string[], string]>([
  ['plain', SALES + 'Total,3', 'Total'],
  ['quoted, before empty rows', SALES + '"Grand Total","3"\r\n,\r\n\r\n', 'Grand Total'],
  ['in a later column', 'id;shop;sum\n1;A;1\n2;B;2\n;TOTALS:;3\n', 'TOTALS:'],
  ['in a long file', MANY_SALES + 'Total,50000\n', 'Total'],
  ['gzipped', gzipSync(MANY_SALES + 'Total,50000\n'), 'Total'],
  ['in UTF-16', Buffer.from(`\ufeff${SALES}Total,3\n`, 'utf16le'), 'Total'],
  ['in later files', [SALES, SALES + 'Total,3', SALES + 'Total,3'], 'Total'],
])('a last row of totals is read, with one warning in each run: %s', async (_, contents, label) => {
  expect((await rowsOf(contents)).at(-1)).toMatchObject({ shop: label });
  expect(warn).toHaveBeenCalledTimes(2);
  expect(warn.mock.calls[0][0]).toContain(`.csv: its last row starts with "${label}"`);
});

test.each<[string, object, number]>([
  [SALES + 'Total,3', { skipFooter: 1 }, 2],
  [SALES + 'Total,3', { skipFooter: 0 }, 3],
  [SALES + 'Total Wine,3', {}, 3],
  [SALES + 'Total,3\nC,4', {}, 4],
  [SALES + 'C,Total', {}, 3],
  ['total,sum\n', {}, 0],
])('%j with %j has no warning of totals', async (text, csv, count) => {
  expect(await rowsOf(text, csv)).toHaveLength(count);
  expect(warn).not.toHaveBeenCalled();
});
