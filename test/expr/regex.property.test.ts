// Generated regular expressions in the kernels, against JavaScript's own.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom, pick } from '../../datasets/random.js';
import { CsvIO, Pipeline, Regex, TextIO } from '../../src/index.js';
import { file, inWasm, runs } from '../support/index.js';

const random = seededRandom(5);
const PIECES = [
  'a',
  'a',
  'b',
  'ab',
  'A',
  '1',
  '12',
  ' ',
  '-',
  '_',
  '\r',
  '\n',
  'aaaaaaaaaaaaaaaaaa',
  '$',
  'é',
  '🚕',
];
const TEXTS = Array.from({ length: 300 }, (_, i) =>
  Array.from({ length: i % 9 }, () => pick(random, i % 5 ? PIECES.slice(0, -2) : PIECES)).join(''),
);
const readOf = (texts: string[]) =>
  CsvIO.read(file(`line\n${texts.map((text) => `".${text}."\n`).join('')}`), {
    columns: { line: 'string' },
  });
/** A repeated group can take JavaScript itself exponential time. */
const [ALL, SHORT] = [TEXTS, TEXTS.map((text) => Array.from(text).slice(0, 7).join(''))].map(
  (texts) => ({ texts, read: readOf(texts) }),
);

const any = (words: string) => fc.constantFrom(...words.split(' '));
const { pattern } = fc.letrec<Record<string, string>>((tie) => ({
  atom: fc.oneof(
    { maxDepth: 3 },
    { weight: 3, arbitrary: any('a b a 1 . \\w \\d \\s \\S \\W [ab] [^a] [a-z1] é \\$ [^]') },
    fc.tuple(any('( ( (?:'), tie('pattern')).map(([open, inner]) => `${open}${inner})`),
  ),
  term: fc.oneof(
    {
      weight: 8,
      arbitrary: fc
        .tuple(tie('atom'), any('    * + ? *? +? ?? {2} {1,3} {2,}'))
        .map((parts) => parts.join('')),
    },
    any('^ $ \\b \\B (?=a) (?!\\d|b+1)'),
  ),
  pattern: fc
    .array(fc.array(tie('term'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
    .map((alternatives) => alternatives.map((terms) => terms.join('')).join('|')),
}));

test('exec, test and replace give what JavaScript does', { timeout: 120_000 }, async () => {
  let [tried, inKernels] = [0, 0];
  await fc.assert(
    fc.asyncProperty(
      pattern!,
      any('  i m s u iu'),
      any('- $& [$1] $2$1 $$ $10 $` $ ü'),
      async (source, flags, by) => {
        const [first, every] = [new RegExp(source, flags), new RegExp(source, `${flags}g`)];
        const fn = ({ line }: { line: string }) => {
          const text = line.slice(1, -1);
          const match = first.exec(text);
          return [
            match && [match.index, ...match],
            first.test(text),
            text.replace(first, by),
            text.replace(every, by),
          ];
        };
        const { texts, read } = /\)[*+{]/.test(source) || source.length > 30 ? SHORT! : ALL!;
        const { elements, result } = await Pipeline.create()
          .apply(read)
          .map(fn)
          .toArrayWithResult();
        expect(elements).toStrictEqual(texts.map((text) => fn({ line: `.${text}.` })));
        tried++;
        inKernels += Number(result.plan.steps[1]!.rowsInJs! < TEXTS.length / 5);
      },
    ),
    { ...runs(300), endOnFailure: true },
  );
  expect(inKernels / tried).toBeGreaterThan(0.6);
});

test('a pattern that backtracks without end is left to JavaScript, and only for the rows that reach it', async () => {
  const lines = TextIO.read(file(`${'a'.repeat(22)}!\n${'a'.repeat(60)}?\naaa\n`));
  const { elements, result } = await Pipeline.create()
    .apply(lines)
    .filter((line) => !line.endsWith('?'))
    .map((line) => /^(a+)+$/.test(line))
    .toArrayWithResult();
  expect(elements).toEqual([false, true]);
  expect(result.plan.steps.at(-1)).toMatchObject({ backend: 'wasm', rowsInJs: 1 });
});

test("Regex's transforms run in the kernels", async () => {
  const lines = () => Pipeline.create().apply(TextIO.read(file('a=1\nb=22;\n')));
  expect(await inWasm(lines().apply(Regex.matchesKV(/(?<k>\w)=(\d+)/, 'k', 2)))).toEqual([
    { key: 'a', value: '1' },
  ]);
  expect(await inWasm(lines().apply(Regex.replaceAll(/\d/g, '#')))).toEqual(['a=#', 'b=##;']);
});
