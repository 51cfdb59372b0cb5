// Multiply by ten, and word lengths in three ways.

import {
  Create,
  DoFn,
  Log,
  MapElements,
  ParDo,
  Pipeline,
  PipelineOptions,
  SimpleFunction,
  TextIO,
  type ProcessContext,
} from 'beamfuse';
import { dataset } from './support.js';

class MultiplyByTen extends DoFn<number, number> {
  process(n: number, c: ProcessContext<number>): void {
    c.output(n * 10);
  }
}

class WordLengthFn extends DoFn<string, number> {
  process(word: string, c: ProcessContext<number>): void {
    c.output(word.length);
  }
}

class WordLength extends SimpleFunction<string, number> {
  apply(word: string): number {
    return word.length;
  }
}

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  numbers: {
    type: 'string[]',
    description: 'What to multiply',
    default: ['1', '2', '3', '4', '5'],
  },
  inputFile: {
    type: 'string',
    description: 'Text whose first words to measure',
    default: dataset('text-sample.txt'),
  },
});

const pipeline = Pipeline.create(options);
pipeline
  .apply(Create.from(options.numbers.map(Number)))
  .apply(ParDo.of(new MultiplyByTen()))
  .apply(Log.elements('Times ten: '));

const words = pipeline
  .apply(TextIO.read(options.inputFile))
  .flatMap((line) => line.match(/\p{L}+/gu))
  .take(3);
words.apply(ParDo.of(new WordLengthFn())).apply(Log.elements('By ParDo: '));
words.apply(MapElements.via((word) => word.length)).apply(Log.elements('By lambda: '));
words.apply(MapElements.via(new WordLength())).apply(Log.elements('By SimpleFunction: '));
await pipeline.run();
