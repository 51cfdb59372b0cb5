import { CsvIO, Mean, Pipeline, PipelineOptions } from 'beamfuse';
import { INPUT, report } from './report.js';

const costPerMile = await Pipeline.create(PipelineOptions.fromArgs(process.argv.slice(3)))
  .apply(
    CsvIO.read(INPUT, {
      columns: { PULocationID: 'integer', trip_distance: 'number', total_amount: 'number' },
    }),
  )
  .filter((t) => t.trip_distance > 0)
  .map((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance }))
  .apply(Mean.perKey())
  .toArray();

report(costPerMile.map(({ key, value }) => [key, value]));
