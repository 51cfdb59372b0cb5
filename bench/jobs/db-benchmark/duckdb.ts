import { INPUT, JOB, SECOND } from '../report.js';
import { reportQuery, text, totals } from '../sql.js';

const by = (keys: string, results: string): string =>
  `SELECT ${results} FROM read_csv(${text(INPUT)}) GROUP BY ${keys}`;
const joined = (how: string, on: string): string =>
  totals(
    `SELECT v1, v2 FROM read_csv(${text(INPUT)}) ${how} JOIN read_csv(${text(SECOND)}) ON ${on}`,
    'v1',
    'v2',
  );

const QUERIES: Record<string, string> = {
  'sum-by-1': totals(by('id1', 'sum(v1) AS a'), 'a * a'),
  'sum-by-2': totals(by('id1, id2', 'sum(v1) AS a'), 'a * a'),
  'sum-and-mean': totals(by('id3', 'sum(v1) AS a, avg(v3) AS b'), 'a', 'b'),
  'three-means': totals(by('id4', 'avg(v1) AS a, avg(v2) AS b, avg(v3) AS c'), 'a + b + c'),
  'three-sums': totals(by('id6', 'sum(v1) AS a, sum(v2) AS b, sum(v3) AS c'), 'a * b + c'),
  median: totals(by('id4, id5', 'median(v3) AS a, stddev(v3) AS b'), 'a', 'b'),
  range: totals(by('id3', 'max(v1) - min(v2) AS a'), 'a'),
  'top-2': totals(by('id6', 'unnest(max(v3, 2)) AS a'), 'a'),
  correlation: totals(by('id2, id4', 'pow(corr(v1, v2), 2) AS a'), 'if(isfinite(a), a, 0)'),
  'sum-by-6': totals(by('id1, id2, id3, id4, id5, id6', 'sum(v3) AS a, count(*) AS b'), 'a', 'b'),
  'join-small': joined('INNER', 'id1 = id'),
  'join-medium': joined('INNER', 'id2 = id'),
  'join-left': joined('LEFT', 'id2 = id'),
  'join-string': joined('INNER', 'id5 = name'),
  'join-big': joined('INNER', 'id3 = id'),
};

await reportQuery(QUERIES[JOB]!);
