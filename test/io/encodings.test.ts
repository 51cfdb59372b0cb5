// Files that are not Unicode, read with no encoding given.

import { expect, test } from 'vitest';
import { csvReader, muteWarnings } from '../support/csv.js';
import { DIRECT, onEveryRunner } from '../support/index.js';

muteWarnings();

const LEGACY: [encoding: string, hex: string, lines: string[]][] = [
  [
    'windows-1252',
    '426573616ee76f6e0a4de16c6167610a5afc72696368',
    ['Besançon', 'Málaga', 'Zürich'],
  ],
  [
    'windows-1251',
    'cceef1eae2e020f1f2eeebe8f6e020d0eef1f1e8e80acdeee2eef1e8e1e8f0f1ea0acde8e6ede8e920cdeee2e3eef0eee4',
    ['Москва столица России', 'Новосибирск', 'Нижний Новгород'],
  ],
  [
    'shift_jis',
    '938c8b9e937382cc93568b4382cd90b082ea82c582b70a91e58de3957b0a82b382a282bd82dc8e73',
    ['東京都の天気は晴れです', '大阪府', 'さいたま市'],
  ],
  [
    'windows-1250',
    '50f8ed6c699a209e6c759d6f75e86bfd206bf9f220fa70ec6c20efe162656c736be920f364790ac865736be920427564ec6a6f766963650a54f86562ede820612050f865726f76',
    ['Příliš žluťoučký kůň úpěl ďábelské ódy', 'České Budějovice', 'Třebíč a Přerov'],
  ],
  [
    'gb18030',
    'b1b1bea9cac7d6d0b9fab5c4cad7b6bc0ac9cfbaa3cad0c6d6b6abd0c2c7f80ab9e3b6abcaa1c9eedbdacad0',
    ['北京是中国的首都', '上海市浦东新区', '广东省深圳市'],
  ],
];

onEveryRunner(
  (options) => {
    const read = csvReader(options);

    test.each(LEGACY)(
      '%s is guessed, and named unless it is given',
      async (encoding, hex, lines) => {
        const bytes = Buffer.concat([Buffer.from('place\n'), Buffer.from(hex, 'hex')]);
        const rows = lines.map((place) => ({ place }));
        const guessed = await read(bytes);
        expect(guessed).toEqual({ rows, warnings: [expect.stringMatching(/^GUESSED_ENCODING/)] });
        expect(guessed.warnings[0]).toContain(`"${lines[0]}". Pass encoding: '${encoding}'`);
        expect(await read(bytes, { encoding })).toEqual({ rows, warnings: [] });
      },
    );

    test.each(['x\0y', 'x\0', 'x\0\0\0\0\0\0\0'])('the zeros in %j are not UTF-16', async (b) => {
      expect((await read(`a,b\n1,${b}\n`)).rows).toEqual([{ a: 1, b }]);
    });

    test.each(['utf8', 'utf16le'] as const)('%s gets no warning', async (encoding) => {
      expect(await read(Buffer.from('place\nZürich\n', encoding))).toEqual({
        rows: [{ place: 'Zürich' }],
        warnings: [],
      });
    });
  },
  [DIRECT, {}],
);
