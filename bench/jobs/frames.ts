// What the files of Polars' queries share.

import pl, { type Expr, type LazyDataFrame } from 'nodejs-polars';
import { FLAGS, report, toAnswer } from './report.js';

/** How many rows a frame has, and the sums of some expressions over them. */
export const totals = (frame: LazyDataFrame, ...measures: Expr[]): LazyDataFrame =>
  frame.select(
    pl.lit('all'),
    pl.len(),
    ...measures.map((measure, i) => measure.sum().alias(`sum${i}`)),
  );

export async function reportFrame(query: LazyDataFrame): Promise<void> {
  report(toAnswer((await query.collect({ streaming: FLAGS.includes('--streaming') })).rows()));
}
