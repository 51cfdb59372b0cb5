// Hello Beam: elements from Create, and a DoFn that takes its prefix in the constructor.

import { Create, DoFn, ParDo, Pipeline, PipelineOptions, type ProcessContext } from 'beamfuse';
import './support.js';

class LogOutput<T> extends DoFn<T, T> {
  constructor(private readonly prefix: string) {
    super();
  }

  process(element: T, c: ProcessContext<T>): void {
    console.log(`${this.prefix}: ${String(element)}`);
    c.output(element);
  }
}

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  greetings: { type: 'string[]', description: 'What to log', default: ['Hello Beam'] },
});

const pipeline = Pipeline.create(options);
pipeline
  .apply(Create.from(options.greetings))
  .apply('Log', ParDo.of(new LogOutput('Processing element')));
await pipeline.run().waitUntilFinish();
