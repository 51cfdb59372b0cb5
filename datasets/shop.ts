// A shop's tables, for reports that join several. Each is made from the number of sales.

import { seededRandom } from './random.js';

const MODES = ['air', 'rail', 'ship', 'truck'];
const SEGMENTS = ['auto', 'home', 'retail', 'food', 'tech'];
const [STORES, COUNTRIES, SALES_PER_ORDER] = [200, 25, 4];

const orders = (sales: number): number => Math.ceil(sales / SALES_PER_ORDER);
const customers = (sales: number): number => Math.ceil(sales / 40);
const products = (sales: number): number => Math.ceil(sales / 300);
const day = (number: number): string =>
  new Date(Date.UTC(2022, 0, 1 + number)).toISOString().slice(0, 10);

type Line = (index: number, below: (limit: number) => number, sales: number) => string;

function table(salt: number, header: string, rows: (sales: number) => number, line: Line) {
  return function* (sales: number, seed: number): Generator<string> {
    const random = seededRandom(seed + salt);
    const below = (limit: number): number => Math.floor(random() * limit);
    yield header;
    for (let i = 0; i < rows(sales); i++) yield line(i, below, sales);
  };
}

export const SHOP = {
  sales: table(
    0,
    'order_id,sku,quantity,price,discount,mode,store',
    (sales) => sales,
    (i, below, sales) =>
      `${1 + Math.floor(i / SALES_PER_ORDER)},P${below(products(sales))},${1 + below(50)},${below(1e5) / 100},${below(20) ? below(11) / 100 : ''},${MODES[below(4)]},${below(STORES)}`,
  ),
  orders: table(
    1,
    'order_id,customer_id,date,status,priority,note',
    orders,
    (i, below, sales) =>
      `${i + 1},${1 + below(customers(sales))},${day(below(730))},${'OFP'[below(3)]},${1 + below(5)},${below(4) ? '' : 'rush order'}`,
  ),
  customers: table(
    2,
    'customer_id,name,country,segment,since,credit',
    customers,
    (i, below) =>
      `${i + 1},Customer ${i + 1},C${below(COUNTRIES)},${SEGMENTS[below(5)]},${day(below(700))},${below(1e6) / 100}`,
  ),
  countries: table(
    3,
    'country,country_name,region',
    () => COUNTRIES,
    (i) => `C${i},Country ${i},R${i % 5}`,
  ),
  products: table(
    4,
    'sku,title,category,cost',
    products,
    (i, below) => `P${i},Product ${i},Category ${below(40)},${below(1e4) / 100}`,
  ),
  rates: table(
    5,
    'mode,store,rate',
    () => MODES.length * STORES,
    (i, below) => `${MODES[i % 4]},${i >> 2},${below(100) / 10}`,
  ),
  tags: table(
    6,
    'sku,tag',
    (sales) => 2 * products(sales),
    (_, below, sales) => `P${below(products(sales))},Tag ${below(30)}`,
  ),
};
