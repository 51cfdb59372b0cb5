import pl, { type Expr, type LazyDataFrame } from 'nodejs-polars';
import { reportFrame, totals } from '../frames.js';
import { INPUT, JOB, SECOND } from '../report.js';

const { col } = pl;
const [v1, v2, v3] = [col('v1'), col('v2'), col('v3')];

const by = (keys: string, ...results: Expr[]): LazyDataFrame =>
  pl
    .scanCSV(INPUT)
    .groupBy(keys.split(' '))
    .agg(...results);
const joined = (how: 'inner' | 'left', leftOn: string, rightOn: string): LazyDataFrame =>
  totals(pl.scanCSV(INPUT).join(pl.scanCSV(SECOND), { how, leftOn, rightOn }), v1, v2);

const QUERIES: Record<string, () => LazyDataFrame> = {
  'sum-by-1': () => totals(by('id1', v1.sum()), v1.mul(v1)),
  'sum-by-2': () => totals(by('id1 id2', v1.sum()), v1.mul(v1)),
  'sum-and-mean': () => totals(by('id3', v1.sum(), v3.mean()), v1, v3),
  'three-means': () => totals(by('id4', v1.mean(), v2.mean(), v3.mean()), v1.add(v2).add(v3)),
  'three-sums': () => totals(by('id6', v1.sum(), v2.sum(), v3.sum()), v1.mul(v2).add(v3)),
  median: () => totals(by('id4 id5', v3.median(), v3.std().alias('std')), v3, col('std')),
  range: () => totals(by('id3', v1.max(), v2.min()), v1.sub(v2)),
  'top-2': () => totals(by('id6', v3.sort({ descending: true }).head(2)).explode('v3'), v3),
  correlation: () => totals(by('id2 id4', pl.pearsonCorr(v1, v2)), v1.mul(v1).fillNan(0)),
  'sum-by-6': () =>
    totals(by('id1 id2 id3 id4 id5 id6', v3.sum(), pl.len().alias('rows')), v3, col('rows')),
  'join-small': () => joined('inner', 'id1', 'id'),
  'join-medium': () => joined('inner', 'id2', 'id'),
  'join-left': () => joined('left', 'id2', 'id'),
  'join-string': () => joined('inner', 'id5', 'name'),
  'join-big': () => joined('inner', 'id3', 'id'),
};

await reportFrame(QUERIES[JOB]!());
