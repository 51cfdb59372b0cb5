// A stateful DoFn with two bags and a watermark timer. In each zone and day it pairs trips paid by
// card with trips paid otherwise, and at the day's end reports those that are left over.

import {
  CsvIO,
  DoFn,
  FixedWindows,
  Log,
  ParDo,
  Pipeline,
  PipelineOptions,
  State,
  Timer,
  Window,
  WithTimestamps,
  type KV,
  type ProcessContext,
  type TimerContext,
} from 'beamfuse';
import { dataset } from './support.js';

const DAY = 86_400_000;

interface Payment {
  byCard: boolean;
  amount: number;
}

class PairPayments extends DoFn<KV<number, Payment>, string> {
  readonly card = State.bag<number>();
  readonly other = State.bag<number>();
  readonly dayEnds = Timer.eventTime();

  process({ key, value }: KV<number, Payment>, c: ProcessContext<string>): void {
    const [card, other] = [c.state(this.card), c.state(this.other)];
    (value.byCard ? card : other).add(value.amount);
    if (card.isEmpty() || other.isEmpty()) return c.timer(this.dayEnds).set(c.window.end - 1);
    c.output(
      `zone ${key}: paired card ${card.read().join('+')} with other ${other.read().join('+')}`,
    );
    card.clear();
    other.clear();
    c.timer(this.dayEnds).clear();
  }

  override onTimer(c: TimerContext<string, number>): void {
    const left = [...c.state(this.card).read(), ...c.state(this.other).read()];
    c.output(
      `zone ${c.key}: ${left.join('+')} left over at ${new Date(c.timestamp).toISOString()}`,
    );
  }
}

const options = PipelineOptions.fromArgs(process.argv.slice(2), {
  inputFile: { type: 'string', description: 'Trips', default: dataset('trips-sample.csv') },
});

const pipeline = Pipeline.create(options);
pipeline
  .apply(
    CsvIO.read(options.inputFile, {
      columns: {
        tpep_pickup_datetime: 'timestamp',
        PULocationID: 'integer',
        payment_type: 'integer',
        total_amount: 'number',
      },
    }),
  )
  .apply(WithTimestamps.of((trip) => trip.tpep_pickup_datetime))
  .apply(Window.into(FixedWindows.of(DAY)))
  .map((trip) => ({
    key: trip.PULocationID,
    value: { byCard: trip.payment_type === 1, amount: trip.total_amount },
  }))
  .apply(ParDo.of(new PairPayments()))
  .apply(Log.elements());
await pipeline.run();
