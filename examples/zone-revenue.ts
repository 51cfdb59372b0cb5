// Revenue by borough, through a side input of zones, and revenue per hour, in fixed windows.

import {
  CsvIO,
  FixedWindows,
  Log,
  ParDo,
  Pipeline,
  PipelineOptions,
  Sum,
  View,
  Window,
  WithTimestamps,
  type KV,
  type ProcessContext,
} from 'beamfuse';
import { dataset } from './support.js';

const HOUR = 3_600_000;

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: { type: 'string', description: 'Trips', default: dataset('trips-sample.csv') },
  zonesFile: { type: 'string', description: 'Zones', default: dataset('zones-sample.csv') },
});

const pipeline = Pipeline.create(options);
const trips = pipeline.apply(
  CsvIO.read(options.inputFile, {
    columns: { tpep_pickup_datetime: 'timestamp', PULocationID: 'integer', total_amount: 'number' },
  }),
);
const boroughs = pipeline
  .apply(CsvIO.read(options.zonesFile, { columns: { LocationID: 'integer', Borough: 'string' } }))
  .map((zone) => ({ key: zone.LocationID, value: zone.Borough }))
  .apply(View.asMap());

trips
  .map((trip) => ({ key: trip.PULocationID, value: trip.total_amount }))
  // Summing first leaves only one element per zone to look up.
  .apply(Sum.perKey())
  .apply(
    ParDo.of(({ key, value }: KV<number, number>, c: ProcessContext<KV<string, number>>) => {
      c.output({ key: c.sideInput(boroughs).get(key) ?? 'Unknown', value });
    }).withSideInputs(boroughs),
  )
  .apply(Sum.perKey())
  .map(({ key, value }) => `${key}: ${value.toFixed(2)}`)
  .apply(Log.elements('Borough '));

trips
  .apply(WithTimestamps.of((trip) => trip.tpep_pickup_datetime))
  .apply(Window.into(FixedWindows.of(HOUR)))
  .map((trip) => trip.total_amount)
  .apply(Sum.globally().withoutDefaults())
  .apply(
    ParDo.of((revenue, c: ProcessContext<string>) => {
      c.output(`${new Date(c.window.start).toISOString()}: ${revenue.toFixed(2)}`);
    }),
  )
  .apply(Log.elements('Hour from '));
await pipeline.run();
