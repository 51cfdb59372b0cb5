// Validates each trip with zod, looks up its borough, hashes it, and sends the invalid ones to a dead-letter tag.

import { createHash } from 'node:crypto';
import {
  Count,
  Create,
  CsvIO,
  ParDo,
  Pipeline,
  PipelineOptions,
  Sum,
  TupleTag,
  View,
  type KV,
  type ProcessContext,
} from 'beamfuse';
import { z } from 'zod';
import { FLAGS, INPUT, report } from './report.js';

const Trip = z.object({
  tpep_pickup_datetime: z.string().regex(/^\d{4}-\d\d-\d\d /),
  passenger_count: z.number().int().min(1).max(5),
  trip_distance: z.number().positive(),
  PULocationID: z.number().int(),
  total_amount: z.number().nonnegative(),
});

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
const boroughs = pipeline
  .apply(
    Create.from(Array.from({ length: 266 }, (_, key) => ({ key, value: `borough ${key % 6}` }))),
  )
  .apply(View.asMap());
const invalid = new TupleTag<string>('invalid');

const cleaned = pipeline.apply(CsvIO.read(INPUT)).apply(
  ParDo.of((row: unknown, c: ProcessContext<KV<string, number>>) => {
    const result = Trip.safeParse(row);
    if (!result.success) return c.outputTo(invalid, result.error.issues[0]!.path.join('.'));
    const { tpep_pickup_datetime: time, PULocationID: zone, total_amount: amount } = result.data;
    const id = createHash('sha256').update(`${time} ${zone}`).digest('hex');
    return c.output({ key: `${c.sideInput(boroughs).get(zone)} ${id[0]}`, value: amount });
  })
    .withSideInputs(boroughs)
    .withOutputTags(invalid),
);

const results = await pipeline.collect(
  cleaned.main.apply(Sum.perKey()),
  cleaned.get(invalid).apply(Count.perElement()),
);
report(results.flat().map(({ key, value }) => [key, value]));
