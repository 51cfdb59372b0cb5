// Word count as a composite transform. Prints "word: count" for every word, sorted.

import {
  Count,
  Log,
  PTransform,
  Pipeline,
  PipelineOptions,
  Sort,
  TextIO,
  type KV,
  type PCollection,
} from 'beamfuse';
import { dataset } from './support.js';

class CountWords extends PTransform<PCollection<string>, PCollection<KV<string, number>>> {
  expand(lines: PCollection<string>): PCollection<KV<string, number>> {
    return lines.flatMap((line) => line.match(/[\p{L}\p{N}_']+/gu)).apply(Count.perElement());
  }
}

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: { type: 'string', description: 'File to read', default: dataset('text-sample.txt') },
});

const pipeline = Pipeline.create(options);
pipeline
  .apply(TextIO.read(options.inputFile))
  .apply(new CountWords())
  .map(({ key, value }) => `${key}: ${value}`)
  .apply(Sort.by((line) => line))
  .apply(Log.elements());
await pipeline.run();
