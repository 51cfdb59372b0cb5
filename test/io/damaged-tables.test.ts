// Damaged Arrow and Parquet. They are read in a process with a small heap, which a trusted count would fill.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as flechette from '@uwdata/flechette';
import * as apache from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ArrowIO, Create, ParquetIO, Pipeline } from '../../src/index.js';
import { failure, file, folder, program, runs } from '../support/index.js';

const TEXTS = Array.from({ length: 12 }, (_, i) => (i % 5 ? `a longer text, ${i % 3}` : null));
const LISTS = TEXTS.map((_, i) => [i % 2, 7]);

/** For each file, its number of rows or its error. */
async function outcomes(reader: 'ArrowIO' | 'ParquetIO', files: Uint8Array[]): Promise<any[]> {
  const list = file(JSON.stringify(files.map((bytes) => Buffer.from(bytes).toString('base64'))));
  const { code, stdout, stderr } = await program(
    `import { readFileSync, writeFileSync } from 'node:fs';
    const path = ${JSON.stringify(join(folder(), 'x.parquet'))};
    const outcomes = [];
    for (const text of JSON.parse(readFileSync(${JSON.stringify(list)}, 'utf8'))) {
      const bytes = Buffer.from(text, 'base64');
      const source = ${reader === 'ArrowIO' ? 'bytes' : '(writeFileSync(path, bytes), path)'};
      const reading = b.Pipeline.create({ runner: 'direct' }).apply(b.${reader}.read(source)).toArray();
      outcomes.push(await reading.then((rows) => rows.length, (error) => error.name));
    }
    console.log(JSON.stringify([...new Set(outcomes)].sort()));`,
    ['--max-old-space-size=128'],
  );
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Each of `patches` at each place, and then seeded changes of several bytes. */
function damage(whole: Uint8Array, patches: number[][], step: number): Uint8Array[] {
  const copies: Uint8Array[] = [];
  for (const patch of patches)
    for (let at = 0; at + patch.length <= whole.length; at += step)
      copies.push(Buffer.from(whole).fill(Buffer.from(patch), at, at + patch.length));
  const changes = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { maxLength: 4 });
  for (const change of fc.sample(changes, runs(200)))
    copies.push(Object.assign(Buffer.from(whole), Object.fromEntries(change)));
  return copies;
}

type Writer = (format: 'stream' | 'file') => Uint8Array;

const arrow =
  (values: unknown[], type: flechette.DataType): Writer =>
  (format) =>
    flechette.tableToIPC(flechette.tableFromArrays({ x: values }, { types: { x: type } }), {
      format,
    })!;

/** Flechette cannot write one. */
const dictionaryOfLists: Writer = (format) => {
  const list = new apache.List(new apache.Field('item', new apache.Int32()));
  const x = apache.makeVector(
    apache.makeData({
      type: new apache.Dictionary(list, new apache.Int32()),
      data: Int32Array.from(LISTS, ([first]) => first!),
      dictionary: apache.vectorFromArray(LISTS.slice(0, 2), list),
    }),
  );
  return apache.tableToIPC(new apache.Table({ x }), format);
};

test.each<[string, Writer]>([
  ['a dictionary of lists', dictionaryOfLists],
  [
    'lists of dictionaries',
    arrow(
      TEXTS.map((text) => [text]),
      flechette.list(flechette.dictionary(flechette.utf8())),
    ),
  ],
  ['runs', arrow(TEXTS, flechette.runEndEncoded(flechette.int32(), flechette.utf8()))],
  [
    'decimals',
    arrow(
      TEXTS.map((_, i) => i / 4),
      flechette.decimal(10, 2),
    ),
  ],
])('damage to Arrow data with %s gives its rows or a read error', async (_, write) => {
  // Thirty million, and the largest count.
  const patches = [
    [0x80, 0xc3, 0xc9, 0x01],
    [0xff, 0xff, 0xff, 0x7f],
  ];
  const files = (['stream', 'file'] as const).flatMap((format) =>
    damage(write(format), patches, 4),
  );
  // A stream may end after any message.
  expect((await outcomes('ArrowIO', files)).filter((rows) => rows !== 0)).toEqual([
    12,
    'ReadError',
  ]);
});

test.each(['none', 'snappy'] as const)(
  'damage to Parquet, with compression %s, gives its rows or a read error',
  async (compression) => {
    const path = join(folder(), 'x.parquet');
    const pipeline = Pipeline.create();
    pipeline
      .apply(Create.from(TEXTS.map((text, i) => ({ text, list: LISTS[i]! }))))
      .apply(ParquetIO.write(path, { singleFile: true, compression }));
    await pipeline.run();
    // A field that is a list of 33 million structs, and a count as large.
    const patches = [
      [0x19, 0xfc, 0xff, 0xff, 0xff, 0x0f],
      [0xfe, 0xff, 0xff, 0x1f],
    ];
    expect(await outcomes('ParquetIO', damage(readFileSync(path), patches, 1))).toEqual([
      12,
      'ReadError',
    ]);
  },
);

const DATA = process.env.BEAMFUSE_TEST_DATA;

test.skipIf(!DATA)(
  'big-endian Arrow is refused by name, and cannot pass for little-endian',
  async () => {
    const bytes = readFileSync(join(DATA!, 'tools/big-endian.stream'));
    const error = await failure(Pipeline.create().apply(ArrowIO.read(bytes)).toArray());
    expect(error.message).toContain('big-endian');
    // One of these clears the schema's mark.
    expect(await outcomes('ArrowIO', damage(bytes, [[0, 0]], 2).slice(0, 100))).toContain(
      'ReadError',
    );
  },
);
