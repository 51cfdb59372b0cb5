// Options of the program's own: reads a file, drops its empty lines, and writes the rest.

import { Pipeline, PipelineOptions, TextIO } from 'beamfuse';
import { dataset } from './support.js';

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: { type: 'string', description: 'File to read', default: dataset('text-sample.txt') },
  output: { type: 'string', description: 'Prefix of the file to write', required: true },
});

const pipeline = Pipeline.create(options);
pipeline
  .apply(TextIO.read(options.inputFile))
  .filter((line) => line !== '')
  .apply(TextIO.write(options.output));
await pipeline.run();
