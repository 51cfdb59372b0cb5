// Taxi costs as the Tour of Beam does it: lines of text, split by a DoFn. Compare taxi-costs-csv.ts.

import {
  DoFn,
  Filter,
  Flatten,
  Log,
  ParDo,
  Pipeline,
  PipelineOptions,
  Sample,
  Sum,
  TextIO,
  type ProcessContext,
} from 'beamfuse';
import { TOUR_TRIPS_OPTION } from './support.js';

/** The header, and any other line that holds no cost, counts as 0. */
class ExtractCost extends DoFn<string, number> {
  process(line: string, c: ProcessContext<number>): void {
    const cost = Number.parseFloat(line.split(',')[16] ?? '');
    c.output(Number.isNaN(cost) ? 0 : cost);
  }
}

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: TOUR_TRIPS_OPTION,
});

const pipeline = Pipeline.create(options);
const costs = pipeline.apply(TextIO.read(options.inputFile)).apply(ParDo.of(new ExtractCost()));
costs
  .apply(Sample.fixedSizeGlobally(10))
  .apply(Flatten.iterables())
  .apply(Log.elements('Sample: '));
costs
  .apply(Filter.greaterThanEq(15))
  .apply(Sum.globally())
  .apply(Log.elements('Sum of 15 or more: '));
costs.apply(Filter.lessThan(15)).apply(Sum.globally()).apply(Log.elements('Sum under 15: '));
await pipeline.run();
