// The mean of a function by pickup zone, for comparing beamfuse's own backends.

import { CsvIO, Mean, Pipeline, PipelineOptions } from 'beamfuse';
import { FLAGS, INPUT, JOB, report } from './report.js';

interface Trip {
  PULocationID: number;
  trip_distance: number;
  total_amount: number;
  tip_amount: number;
}

const neurons = Array.from({ length: 64 }, (_, n) => ({
  distance: Math.sin(n + 1),
  total: Math.sin(2 * n + 1) / 4,
  tip: Math.sin(3 * n + 1),
  bias: Math.cos(n + 1),
  weight: Math.cos(5 * n + 1),
}));

const bands = new Map([
  [0, 'free'],
  [1, 'under ten'],
]);

const roundFares = Array.from({ length: 40 }, (_, n) => `${n * 5}.00`);

function editDistance(a: string, b: string): number {
  const row: number[] = [];
  for (let j = 0; j <= b.length; j++) row[j] = j;
  for (let i = 1; i <= a.length; i++) {
    let diagonal = row[0]!++;
    for (let j = 1; j <= b.length; j++) {
      const change = diagonal + Number(a[i - 1] !== b[j - 1]);
      diagonal = row[j]!;
      row[j] = Math.min(change, diagonal + 1, row[j - 1]! + 1);
    }
  }
  return row[b.length]!;
}

const STAGES: Record<string, (trip: Trip) => number> = {
  light: (t) => (t.total_amount - t.tip_amount) / (t.trip_distance + 1),

  // A small neural network.
  heavy: (t) => {
    let score = 0;
    for (const { distance, total, tip, bias, weight } of neurons) {
      const sum = distance * t.trip_distance + total * t.total_amount + tip * t.tip_amount + bias;
      score += weight * (sum > 0 ? sum : sum * 0.01);
    }
    return score;
  },

  // These two have no kernels.
  'light-closure': (t) => {
    const amounts = [t.total_amount, t.tip_amount, t.trip_distance].sort((a, b) => a - b);
    const labels = amounts.map((x) => bands.get(Math.ceil(x / 10)) ?? x.toFixed(1));
    return JSON.stringify(labels).length;
  },
  'heavy-closure': (t) => {
    const fare = t.total_amount.toFixed(2);
    return Math.min(...roundFares.map((round) => editDistance(fare, round)));
  },
};

const options = PipelineOptions.fromArgs(FLAGS, {
  javascript: { type: 'boolean', default: false },
});
const valueOf = STAGES[JOB]!;

const trips = Pipeline.create(options).apply(
  CsvIO.read(INPUT, {
    columns: {
      PULocationID: 'integer',
      trip_distance: 'number',
      total_amount: 'number',
      tip_amount: 'number',
    },
  }),
);
// A branch that no row takes, and that has no kernel, keeps the step in JavaScript at no cost.
const pairs = options.javascript
  ? trips.map((t) => ({
      key: t.PULocationID,
      value: t.PULocationID < 0 ? JSON.stringify(t).length : valueOf(t),
    }))
  : trips.map((t) => ({ key: t.PULocationID, value: valueOf(t) }));
const { elements, result } = await pairs.apply(Mean.perKey()).toArrayWithResult();

const fromCache = result.plan.toString().includes('on cached code') ? ', from the cache' : '';
report(
  elements.map(({ key, value }) => [key, value]),
  { endedOn: result.plan.steps[1]!.backend + fromCache },
);
