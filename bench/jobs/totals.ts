import { Aggregate, type PCollection } from 'beamfuse';
import type { Answer } from './report.js';

type Measure<T> = (element: T) => number | null;

/** How many elements there are, and the sums of one or two measures of them. */
export async function totals<T>(
  elements: PCollection<T>,
  first: Measure<T>,
  second?: Measure<T>,
): Promise<Answer> {
  const sums = {
    count: Aggregate.count(),
    first: Aggregate.sum(first),
    ...(second && { second: Aggregate.sum(second) }),
  };
  const [found] = await elements.apply(Aggregate.globally(sums)).toArray();
  return [['all', ...(Object.values(found!) as number[])]];
}
