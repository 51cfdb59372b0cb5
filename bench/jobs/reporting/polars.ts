import pl, { type LazyDataFrame } from 'nodejs-polars';
import { reportFrame, totals } from '../frames.js';
import { JOB, TABLES } from '../report.js';

const { col, lit } = pl;
const read = (name: string): LazyDataFrame => pl.scanCSV(TABLES[name]!);
const [price, quantity] = [col('price'), col('quantity')];

const QUERIES: Record<string, () => LazyDataFrame> = {
  star: () =>
    totals(
      read('sales')
        .join(read('products'), { on: 'sku' })
        .join(read('orders'), { on: 'order_id' })
        .join(read('customers'), { on: 'customer_id' })
        .join(read('countries'), { on: 'country' })
        .groupBy(['region', 'category'])
        .agg(
          price
            .mul(quantity)
            .mul(lit(1).sub(col('discount').fillNull(0)))
            .sum(),
        ),
      price.mul(price),
    ),
  'best-orders'() {
    const drivers = read('customers').filter(col('segment').eq(lit('auto')));
    const chosen = read('orders')
      .filter(col('date').lt(lit('2023-03-15')))
      .join(drivers, { on: 'customer_id' });
    return totals(
      read('sales')
        .join(chosen, { on: 'order_id' })
        .groupBy(['order_id', 'date'])
        .agg(price.mul(quantity).sum())
        .sort('price', true)
        .head(10),
      price,
    );
  },
  'two-column-key': () =>
    read('sales')
      .join(read('rates'), { on: ['mode', 'store'] })
      .groupBy('mode')
      .agg(quantity.mul(col('rate')).sum()),
  'repeated-keys': () =>
    read('sales').join(read('tags'), { on: 'sku' }).groupBy('tag').agg(quantity.sum()),
  'above-mean': () =>
    read('sales')
      .join(read('sales').groupBy('sku').agg(price.mean().alias('mean')), { on: 'sku' })
      .filter(price.gt(col('mean').mul(1.9)))
      .groupBy('mode')
      .agg(pl.len()),
  'best-margins': () =>
    totals(
      read('sales')
        .join(read('products'), { on: 'sku' })
        .select(col('title'), price.sub(col('cost')).mul(quantity).alias('margin'))
        .sort('margin', true)
        .head(10),
      col('margin'),
    ),
  'small-left': () =>
    read('products')
      .join(read('sales'), { how: 'left', on: 'sku' })
      .groupBy('category')
      .agg(quantity.mul(col('cost')).sum()),
  'co-group': () =>
    read('customers')
      .join(read('orders'), { how: 'left', on: 'customer_id' })
      .groupBy('segment')
      .agg(col('status').eq(lit('O')).sum()),
};

await reportFrame(QUERIES[JOB]!());
