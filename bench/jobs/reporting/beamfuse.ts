import {
  Aggregate,
  CoGroupByKey,
  Count,
  CsvIO,
  Join,
  Mean,
  Pipeline,
  PipelineOptions,
  Sort,
  Sum,
  WithKeys,
  type KV,
  type PCollection,
} from 'beamfuse';
import { FLAGS, JOB, TABLES, pairs, report, type Answer } from '../report.js';
import { totals } from '../totals.js';

type Columns<Numbers extends string, Strings extends string> = Record<Numbers, number> &
  Record<Strings, string>;

interface Shop {
  sales: Columns<'order_id' | 'quantity' | 'price' | 'store', 'sku' | 'mode'> & {
    discount: number | null;
  };
  orders: Columns<'order_id' | 'customer_id', 'date' | 'status'>;
  customers: Columns<'customer_id', 'country' | 'segment'>;
  countries: Columns<never, 'country' | 'region'>;
  products: Columns<'cost', 'sku' | 'title' | 'category'>;
  rates: Columns<'store' | 'rate', 'mode'>;
  tags: Columns<never, 'sku' | 'tag'>;
}

const pipeline = Pipeline.create(PipelineOptions.fromArgs(FLAGS));
const read = <Name extends keyof Shop>(name: Name): PCollection<Shop[Name]> =>
  pipeline.apply(CsvIO.read<Shop[Name]>(TABLES[name]!));
const by = <T, K>(rows: PCollection<T>, key: (row: T) => K): PCollection<KV<K, T>> =>
  rows.apply(WithKeys.of(key));
const bySku = <Name extends 'sales' | 'products' | 'tags'>(
  name: Name,
): PCollection<KV<string, Shop[Name]>> => by(read(name), (row) => row.sku);

const JOBS: Record<string, () => Promise<Answer>> = {
  star() {
    const sold = bySku('sales')
      .apply(Join.inner(bySku('products')))
      .map(({ value: [sale, product] }) => ({ ...sale, product }));
    const ordered = by(sold, (sale) => sale.order_id)
      .apply(Join.inner(by(read('orders'), (order) => order.order_id)))
      .map(({ value: [sale, order] }) => ({ sale, order }));
    const bought = by(ordered, (row) => row.order.customer_id)
      .apply(Join.inner(by(read('customers'), (customer) => customer.customer_id)))
      .map(({ value: [row, customer] }) => ({ ...row, customer }));
    const revenues = by(bought, (row) => row.customer.country)
      .apply(Join.inner(by(read('countries'), (country) => country.country)))
      .map(({ value: [{ sale }, { region }] }) => ({
        key: [region, sale.product.category],
        value: sale.price * sale.quantity * (1 - (sale.discount ?? 0)),
      }))
      .apply(Sum.perKey());
    return totals(revenues, ({ value }) => value * value);
  },

  'best-orders'() {
    const early = read('orders').filter((order) => order.date < '2023-03-15');
    const drivers = read('customers').filter((customer) => customer.segment === 'auto');
    const chosen = by(early, (order) => order.customer_id)
      .apply(Join.inner(by(drivers, (customer) => customer.customer_id)))
      .map(({ value: [order] }) => order);
    const best = by(read('sales'), (sale) => sale.order_id)
      .apply(Join.inner(by(chosen, (order) => order.order_id)))
      .apply(
        Aggregate.by(({ value: [, order] }) => ({ id: order.order_id, date: order.date }), {
          revenue: Aggregate.sum(({ value: [sale] }) => sale.price * sale.quantity),
        }),
      )
      .apply(Sort.by(({ value }) => value.revenue, { descending: true }))
      .take(10);
    return totals(best, ({ value }) => value.revenue);
  },

  'two-column-key': () =>
    pairs(
      by(read('sales'), (sale) => [sale.mode, sale.store])
        .apply(Join.inner(by(read('rates'), (rate) => [rate.mode, rate.store])))
        .map(({ value: [sale, { rate }] }) => ({ key: sale.mode, value: sale.quantity * rate }))
        .apply(Sum.perKey()),
    ),

  'repeated-keys': () =>
    pairs(
      bySku('sales')
        .apply(Join.inner(bySku('tags')))
        .map(({ value: [sale, { tag }] }) => ({ key: tag, value: sale.quantity }))
        .apply(Sum.perKey()),
    ),

  'above-mean'() {
    const means = read('sales')
      .map((sale) => ({ key: sale.sku, value: sale.price }))
      .apply(Mean.perKey());
    return pairs(
      bySku('sales')
        .apply(Join.inner(means))
        .filter(({ value: [sale, mean] }) => sale.price > 1.9 * mean)
        .map(({ value: [sale] }) => sale.mode)
        .apply(Count.perElement()),
    );
  },

  'best-margins': () =>
    totals(
      bySku('sales')
        .apply(Join.inner(bySku('products')))
        .map(({ value: [sale, { title, cost }] }) => ({
          title,
          margin: (sale.price - cost) * sale.quantity,
        }))
        .apply(Sort.by((row) => row.margin, { descending: true }))
        .take(10),
      (row) => row.margin,
    ),

  'small-left': () =>
    pairs(
      bySku('products')
        .apply(Join.left(bySku('sales')))
        .map(({ value: [product, sale] }) => ({
          key: product.category,
          value: sale ? sale.quantity * product.cost : 0,
        }))
        .apply(Sum.perKey()),
    ),

  'co-group': () =>
    pairs(
      pipeline
        .apply(
          CoGroupByKey.of({
            orders: by(read('orders'), (order) => order.customer_id),
            customers: by(read('customers'), (customer) => customer.customer_id),
          }),
        )
        .map(({ value: { orders, customers } }) => ({
          key: [...customers][0]!.segment,
          value: [...orders].filter((order) => order.status === 'O').length,
        }))
        .apply(Sum.perKey()),
    ),
};

report(await JOBS[JOB]!());
