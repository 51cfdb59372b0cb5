// The sums of taxi-costs-text.ts from a typed column, written as CSV. A bad cost is an error here.

import { Aggregate, CsvIO, Log, Pipeline, PipelineOptions, Sort } from 'beamfuse';
import { TOUR_TRIPS_OPTION } from './support.js';

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: TOUR_TRIPS_OPTION,
  output: { type: 'string', description: 'File to write', default: 'output/taxi-costs.csv' },
});

const pipeline = Pipeline.create(options);
pipeline
  .apply(CsvIO.read(options.inputFile, { columns: { total_amount: 'number' } }))
  .apply(
    Aggregate.by((trip) => (trip.total_amount >= 15 ? '15 or more' : 'under 15'), {
      trips: Aggregate.count(),
      sum: Aggregate.sum((trip) => trip.total_amount),
    }),
  )
  .apply(Sort.by(({ key }) => key))
  .map(({ key, value }) => ({ cost: key, ...value }))
  .apply(Log.elements())
  .apply(CsvIO.write(options.output, { singleFile: true }));
await pipeline.run();
