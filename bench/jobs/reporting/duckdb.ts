import { JOB, TABLES } from '../report.js';
import { reportQuery, text, totals } from '../sql.js';

const read = (name: string): string => `read_csv(${text(TABLES[name]!)}) AS ${name}`;

const QUERIES: Record<string, () => string> = {
  star: () =>
    totals(
      `SELECT sum(price * quantity * (1 - coalesce(discount, 0))) AS revenue
      FROM ${read('sales')} JOIN ${read('products')} USING (sku) JOIN ${read('orders')} USING (order_id)
        JOIN ${read('customers')} USING (customer_id) JOIN ${read('countries')} USING (country)
      GROUP BY region, category`,
      'revenue * revenue',
    ),
  'best-orders': () =>
    totals(
      `SELECT sum(price * quantity) AS revenue
      FROM ${read('sales')} JOIN ${read('orders')} USING (order_id) JOIN ${read('customers')} USING (customer_id)
      WHERE segment = 'auto' AND date < '2023-03-15' GROUP BY order_id, date ORDER BY revenue DESC LIMIT 10`,
      'revenue',
    ),
  'two-column-key': () =>
    `SELECT mode, sum(quantity * rate) FROM ${read('sales')} JOIN ${read('rates')} USING (mode, store) GROUP BY 1`,
  'repeated-keys': () =>
    `SELECT tag, sum(quantity) FROM ${read('sales')} JOIN ${read('tags')} USING (sku) GROUP BY 1`,
  'above-mean': () =>
    `SELECT mode, count(*) FROM ${read('sales')}
      JOIN (SELECT sku, avg(price) AS mean FROM ${read('sales')} GROUP BY 1) USING (sku)
    WHERE price > 1.9 * mean GROUP BY 1`,
  'best-margins': () =>
    totals(
      `SELECT title, (price - cost) * quantity AS margin
      FROM ${read('sales')} JOIN ${read('products')} USING (sku) ORDER BY margin DESC LIMIT 10`,
      'margin',
    ),
  'small-left': () =>
    `SELECT category, sum(coalesce(quantity * cost, 0)) FROM ${read('products')} LEFT JOIN ${read('sales')} USING (sku) GROUP BY 1`,
  'co-group': () =>
    `SELECT segment, count(*) FILTER (status = 'O') FROM ${read('customers')} LEFT JOIN ${read('orders')} USING (customer_id) GROUP BY 1`,
};

await reportQuery(QUERIES[JOB]!());
