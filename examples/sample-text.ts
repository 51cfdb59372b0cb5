// Logs and writes ten random lines, and ten random words, of a text.

import { Flatten, Log, Pipeline, PipelineOptions, Sample, TextIO } from 'beamfuse';
import { dataset } from './support.js';

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: { type: 'string', description: 'File to read', default: dataset('text-sample.txt') },
  output: { type: 'string', description: 'Prefix of the files to write', default: 'output/sample' },
});

const pipeline = Pipeline.create(options);
const lines = pipeline.apply(TextIO.read(options.inputFile)).filter((line) => line !== '');
const words = lines.flatMap((line) => line.split(/[^\p{L}]+/u)).filter((word) => word !== '');

for (const [name, collection] of Object.entries({ lines, words })) {
  collection
    .apply(Sample.fixedSizeGlobally(10))
    .apply(Flatten.iterables())
    .apply(Log.elements(`${name}: `))
    .apply(TextIO.write(`${options.output}-${name}`));
}
await pipeline.run();
