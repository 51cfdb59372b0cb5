// Beam's word count: prints "word: count" for every word, sorted.

import { Count, Pipeline, TextIO, type PCollection } from 'beamfuse';
import { command } from './command.js';

const SAMPLE = new URL('../../datasets/text-sample.txt', import.meta.url);

function countWords(lines: PCollection<string>): PCollection<{ key: string; value: number }> {
  return lines.flatMap((line) => line.match(/[\p{L}\p{N}_']+/gu)).apply(Count.perElement());
}

await command('node build/examples/word-count.js', async (files, options) => {
  const counts = await Pipeline.create(options)
    .apply(TextIO.read(files.length > 0 ? files : SAMPLE))
    .apply(countWords)
    .map(({ key, value }) => `${key}: ${value}\n`)
    .toArray();
  process.stdout.write(counts.sort().join(''));
});
