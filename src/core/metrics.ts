import { AsyncLocalStorage } from 'node:async_hooks';
import { TEXT, check, type Rule } from './check.js';
import { addExactly, mergeExactly, roundSum, type ExactSum } from './exact-sum.js';

export interface DistributionResult {
  count: number;
  sum: number;
  min: number;
  max: number;
  mean: number;
}

/** One run's metrics. A name that was never used reads as empty. */
export interface MetricResults {
  counter(name: string): number;
  distribution(name: string): DistributionResult;
  /** The last value that was set. */
  gauge(name: string): number | undefined;
}

type Distribution = ExactSum & { count: number; min: number; max: number };

/** What one task recorded, as plain data. */
export interface MetricUpdates {
  counters: [string, number][];
  distributions: [string, Distribution][];
  gauges: [string, number][];
}

export class RunMetrics implements MetricResults {
  readonly #counters = new Map<string, number>();
  readonly #distributions = new Map<string, Distribution>();
  readonly #gauges = new Map<string, number>();
  #trial: RunMetrics | undefined;

  /** Where users' updates go now. */
  get current(): RunMetrics {
    return this.#trial ?? this;
  }

  /** Keeps updates apart, in `trial`, while a call that may be tried again runs. */
  beginTrial(trial: RunMetrics | undefined): void {
    this.#trial = trial;
  }

  endTrial(counts: boolean): void {
    const trial = this.#trial!;
    this.#trial = undefined;
    if (trial.#counters.size + trial.#distributions.size + trial.#gauges.size === 0) return;
    const updates = trial.take();
    if (counts) this.merge(updates);
  }

  counter(name: string): number {
    return this.#counters.get(name) ?? 0;
  }

  distribution(name: string): DistributionResult {
    const values = this.#distribution(name);
    const { count, min, max } = values;
    return { count, sum: roundSum(values), min, max, mean: roundSum(values) / count };
  }

  gauge(name: string): number | undefined {
    return this.#gauges.get(name);
  }

  increment(name: string, amount: number): void {
    this.#counters.set(name, this.counter(name) + amount);
  }

  observe(name: string, value: number): void {
    const values = this.#distribution(name);
    addExactly(values, value);
    values.count++;
    values.min = Math.min(values.min, value);
    values.max = Math.max(values.max, value);
    this.#distributions.set(name, values);
  }

  setGauge(name: string, value: number): void {
    this.#gauges.set(name, value);
  }

  /** Gives up the content, and starts afresh. */
  take(): MetricUpdates {
    const maps = [this.#counters, this.#distributions, this.#gauges] as const;
    const updates = { counters: [...maps[0]], distributions: [...maps[1]], gauges: [...maps[2]] };
    for (const map of maps) map.clear();
    return updates;
  }

  merge({ counters, distributions, gauges }: MetricUpdates): void {
    for (const [name, amount] of counters) this.increment(name, amount);
    for (const [name, value] of gauges) this.setGauge(name, value);
    for (const [name, other] of distributions) {
      const values = this.#distribution(name);
      mergeExactly(values, other);
      values.count += other.count;
      values.min = Math.min(values.min, other.min);
      values.max = Math.max(values.max, other.max);
      this.#distributions.set(name, values);
    }
  }

  #distribution(name: string): Distribution {
    return (
      this.#distributions.get(name) ?? {
        high: 0,
        low: 0,
        rest: null,
        count: 0,
        min: Infinity,
        max: -Infinity,
      }
    );
  }
}

const current = new AsyncLocalStorage<RunMetrics>();
let recordingRuns = 0;

/** Lets what `work` calls, even after an await, find its own run's metrics. */
export async function recording<T>(metrics: RunMetrics, work: () => Promise<T>): Promise<T> {
  recordingRuns++;
  try {
    return await current.run(metrics, work);
  } finally {
    // While it is on, every promise in the process is slower.
    if (--recordingRuns === 0) current.disable();
  }
}

const NUMBER: Rule = ['a number', (value) => typeof value === 'number'];

function recorder(
  name: string,
  method: 'increment' | 'observe' | 'setGauge',
): (value: number) => void {
  check("A metric's name", name, TEXT);
  return (value) => {
    check('The value of a metric', value, NUMBER);
    current.getStore()?.current[method](name, value);
  };
}

/** How another thread makes its own `Metrics`, or one metric of it. */
export type MetricRecipe = [] | [kind: keyof typeof Metrics, name: string];

const recipes = new WeakMap<object, MetricRecipe>();

function madeBy<T extends object>(recipe: MetricRecipe, metric: T): T {
  recipes.set(metric, recipe);
  return metric;
}

export function metricRecipe(value: object): MetricRecipe | undefined {
  return value === Metrics ? [] : recipes.get(value);
}

/** They count toward the run whose step calls them, and do nothing outside a run. */
export const Metrics = {
  counter(name: string): { inc(amount?: number): void; dec(amount?: number): void } {
    const add = recorder(name, 'increment');
    return madeBy(['counter', name], {
      inc: (amount = 1) => add(amount),
      dec: (amount = 1) => add(-amount),
    });
  },
  distribution: (name: string): { update(value: number): void } =>
    madeBy(['distribution', name], { update: recorder(name, 'observe') }),
  gauge: (name: string): { set(value: number): void } =>
    madeBy(['gauge', name], { set: recorder(name, 'setGauge') }),
};
