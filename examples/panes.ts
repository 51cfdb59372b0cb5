// Early, on-time and late panes. The first six trips of a file arrive on a TestStream, the last two
// after the watermark. The wasm runner takes no stream, so there they are bounded input: one pane.

import {
  AfterPane,
  AfterWatermark,
  Create,
  CsvIO,
  FixedWindows,
  Log,
  ParDo,
  Pipeline,
  PipelineOptions,
  Sum,
  TestStream,
  Window,
  type ProcessContext,
} from 'beamfuse';
import { dataset } from './support.js';

const MINUTE = 60_000;

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: { type: 'string', description: 'Trips', default: dataset('trips-sample.csv') },
});
const runner = options.runner ?? 'direct';

const costs = await Pipeline.create(options)
  .apply(CsvIO.read(options.inputFile, { columns: { total_amount: 'number' } }))
  .take(6)
  .toArray();
const arrivals = costs.map((trip, second) => ({
  value: trip.total_amount,
  timestamp: second * 1000,
}));
const stream = TestStream.create()
  .addElements(...arrivals.slice(0, 4))
  .advanceWatermarkTo(MINUTE)
  .addElements(...arrivals.slice(4))
  .advanceWatermarkToInfinity();

const pipeline = Pipeline.create({ ...options, runner });
pipeline
  .apply(/^direct/i.test(runner) ? stream : Create.timestamped(arrivals))
  .apply(
    Window.into(FixedWindows.of(MINUTE))
      .triggering(
        AfterWatermark.pastEndOfWindow()
          .withEarlyFirings(AfterPane.elementCountAtLeast(3))
          .withLateFirings(AfterPane.elementCountAtLeast(1)),
      )
      .withAllowedLateness(MINUTE)
      .accumulatingFiredPanes(),
  )
  .apply(Sum.globally().withoutDefaults())
  .apply(
    ParDo.of((sum, c: ProcessContext<string>) =>
      c.output(`${c.pane.timing} ${c.pane.index}: ${sum.toFixed(2)}`),
    ),
  )
  .apply(Log.elements());
await pipeline.run();
