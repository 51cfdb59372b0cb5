// Awkward values, as a CSV file and as the rows that it holds.

import { CsvIO } from '../../src/index.js';
import { file } from '../support/index.js';

export const NUMBERS = [
  0,
  -0,
  1,
  -1,
  2,
  5,
  -5,
  0.5,
  -0.5,
  1.5,
  -2.5,
  0.49999999999999994,
  0.1,
  31,
  32,
  33,
  1e-7,
  123456.789,
  2 ** 31,
  -(2 ** 31),
  2 ** 32 + 5,
  2 ** 51 - 1,
  2 ** 52 + 1,
  2 ** 53,
  -(2 ** 63),
  1e21,
  1e308,
  5e-324,
  NaN,
  Infinity,
  -Infinity,
];

export const STRINGS = [
  '',
  'a',
  'A',
  'é',
  'ΟΔΟΣ İß',
  '🚕',
  '\uffff',
  'say "a"',
  'eight by',
  'sixteen bytes and 🚕 more',
  'constructor',
  '7',
  '-0',
  ' 1.5e2 ',
  '0x1F',
  '2023-03-15',
  '12:30',
  '1e-5',
  '12px',
  '.',
  '-Infinity',
  '1,2.5,,x',
  '\u00a0a b\t c\ufeff',
  "it's a, b;é日本,",
];

export const spell = (n: number) => (Object.is(n, -0) ? '-0' : String(n));

export const ROWS = NUMBERS.flatMap((a, i) =>
  NUMBERS.map((b, j) => ({
    a,
    b,
    small: (i * 7 + j) % 6,
    maybe: (i + j) % 3 ? NUMBERS[(i * j) % NUMBERS.length]! : null,
    flag: (i + j) % 2 === 0,
    s: STRINGS[j % STRINGS.length]!,
    note: (i + j) % 7 ? STRINGS[i % STRINGS.length]! : null,
  })),
);

const cell = (value: unknown) =>
  typeof value === 'string'
    ? `"${value.replaceAll('"', '""')}"`
    : value === null
      ? ''
      : spell(value as number);

export const READ = CsvIO.read(
  file(
    [Object.keys(ROWS[0]!).join(), ...ROWS.map((row) => Object.values(row).map(cell).join())].join(
      '\n',
    ),
  ),
  {
    columns: {
      a: 'number',
      b: 'number',
      small: 'integer',
      maybe: 'number?',
      flag: 'boolean',
      s: 'string',
      note: 'string?',
    },
  },
);
