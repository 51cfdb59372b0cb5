// More row functions as CSV scripts write them, sampled without a look at what the engine supports.

import { createHash } from 'node:crypto';
import path from 'node:path';
import { addBusinessDays, format, isValid, parse, parseISO } from 'date-fns';
import dayjs from 'dayjs';
import { Decimal } from 'decimal.js';
import _ from 'lodash';
import { z } from 'zod';
import type { RowFunctions } from './plain-functions.js';

const PRODUCTS = [
  { code: 'AB', title: 'Canvas bag', cost: 14.5, grams: 320 },
  { code: 'CD', title: 'Desk lamp', cost: 61, grams: 1450 },
];
const productsByCode = new Map(PRODUCTS.map((product) => [product.code, product]));
const REGIONS = { Americas: ['US', 'BR'], Europe: ['DE', 'FR'] };
const RULES = [
  { pattern: /bulk|wholesale/i, category: 'Trade' },
  { pattern: /gift/i, category: 'Gifts' },
  { pattern: /sale|clearance/i, category: 'Promotions' },
];
const CHECKS = {
  email: (value) => value.includes('@'),
  zip: (value) => value.length === 5,
  amount: (value) => !isNaN(Number(value)),
};
const ENTITIES = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const WAREHOUSE = { lat: 40.7357, lon: -73.6724 };
const TEMPLATE = 'Hi {{name}}, your order of {{quantity}} x {{sku}} is {{status}}.';
const SEARCH_TERM = 'Example';
const usd = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' });
var blockedDomains = ['test.org', 'mailinator.com'];

enum Fulfilment {
  Sent = 'SENT',
  Waiting = 'WAITING',
  Void = 'VOID',
}

const OrderSchema = z.object({
  id: z.number().int(),
  name: z.string().trim().min(1),
  email: z.email(),
  zip: z.string().regex(/^\d{5}$/),
  price: z.coerce.number().positive(),
});

class LineItem {
  sku: string;
  total: number;

  constructor(row) {
    this.sku = row.sku;
    this.total = row.price * row.quantity;
  }

  describe() {
    return `${this.sku}: ${this.total.toFixed(2)}`;
  }
}

const utils = {
  toNumber(value) {
    const n = Number(String(value).replace(/[$,]|USD/g, ''));
    return Number.isFinite(n) ? n : null;
  },
  truncate(text, max = 30) {
    return text.length > max ? text.substr(0, max - 3) + '...' : text;
  },
};

const toRadians = (degrees: number) => (degrees * Math.PI) / 180;
const equals = (column: string, wanted: string) => (row) => row[column] === wanted;

function distanceKm(lat1, lon1, lat2, lon2) {
  const a =
    Math.sin(toRadians(lat2 - lat1) / 2) ** 2 +
    Math.cos(toRadians(lat1)) *
      Math.cos(toRadians(lat2)) *
      Math.sin(toRadians(lon2 - lon1) / 2) ** 2;
  return 6371 * 2 * Math.atan2(Math.sqrt(a), Math.sqrt(1 - a));
}

function firstPresent(row, ...columns) {
  for (const column of columns) {
    if (row[column]) return String(row[column]).trim();
  }
  return '';
}

function requireAmount(text) {
  const amount = utils.toNumber(text);
  if (amount === null) throw new Error(`Could not read amount "${text}"`);
  return amount;
}

export const MORE_UNSEEN: RowFunctions = {
  fromGermany: equals('country', 'DE'),
  insideBox: ({ lat, lon }) => lat > 40.49 && lat < 40.92 && lon > -74.26 && lon < -73.7,
  nearWarehouse: (row) => distanceKm(row.lat, row.lon, WAREHOUSE.lat, WAREHOUSE.lon) <= 25,
  matchesSearch: (row) =>
    Object.values(row).join(' ').toLowerCase().includes(SEARCH_TERM.toLowerCase()),
  allowedDomain: function (row) {
    for (var i = 0; i < blockedDomains.length; i++) {
      if (row['email'].indexOf('@' + blockedDomains[i]) > -1) return false;
    }
    return true;
  },
  passesChecks: (row) => Object.entries(CHECKS).every(([column, check]) => check(row[column])),
  largeAbItem: (row) => row.sku.startsWith('AB-') && row.sku.endsWith('-L'),
  productTitle: (row) => {
    const product = PRODUCTS.find((p) => p.code === row.sku.split('-')[0]);
    return product ? product.title : 'Unknown product';
  },
  margin: (row) => {
    const product = productsByCode.get(row.sku.slice(0, row.sku.indexOf('-')));
    if (!product || !row.price) return null;
    return Number((((row.price - product.cost) / row.price) * 100).toFixed(1));
  },
  region: (row) => {
    for (const [region, countries] of Object.entries(REGIONS)) {
      if (countries.includes(row.country.toUpperCase())) return region;
    }
    return 'Other';
  },
  category: (row) =>
    RULES.find(({ pattern }) => pattern.test(row.tags ?? ''))?.category ?? 'General',
  fulfilment: (row): Fulfilment => {
    if (/^(cancel|refund)/i.test(row.status)) return Fulfilment.Void;
    return row.shipped ? Fulfilment.Sent : Fulfilment.Waiting;
  },
  postage: (row) => {
    let cost = row.country === 'US' ? 4.95 : 12.5;
    cost += Math.max(0, row.quantity - 3) * 0.75;
    if (row.price > 2000) cost = 0;
    return cost;
  },
  discountLabel: (row) => (row.discount ? `${Math.round(row.discount * 100)}% off` : '-'),
  formattedTotal: (row) => usd.format(row.price * row.quantity),
  thousands: (row) => (row.price * row.quantity).toFixed(2).replace(/\B(?=(\d{3})+(?!\d))/g, ','),
  exactTotal: (row) =>
    new Decimal(row.price)
      .times(row.quantity)
      .times(new Decimal(1).minus(row.discount ?? 0))
      .toFixed(2),
  amountOrPrice: (row) => utils.toNumber(row.amount) ?? row.price,
  importResult: (row) => {
    try {
      return { ok: true, id: row.id, amount: requireAmount(row.amount) };
    } catch (error) {
      return { ok: false, id: row.id, reason: (error as Error).message };
    }
  },
  schemaIssues: (row) => {
    const result = OrderSchema.safeParse(row);
    if (result.success) return '';
    return result.error.issues
      .map((issue) => `${issue.path.join('.')}: ${issue.message}`)
      .join('; ');
  },
  fitsSchema: (row) => OrderSchema.safeParse(row).success,
  quarter: (row) => {
    const date = new Date(row.day);
    return `${date.getFullYear()}-Q${Math.floor(date.getMonth() / 3) + 1}`;
  },
  fiscalYear: (row) => {
    const [year, month] = row.day.split('-').map(Number);
    return 'FY' + (month >= 4 ? year + 1 : year);
  },
  longDate: (row) =>
    new Date(row.time).toLocaleDateString('en-US', {
      year: 'numeric',
      month: 'long',
      day: 'numeric',
    }),
  unixSeconds: (row) => Math.floor(new Date(row.created).getTime() / 1000),
  twelveHourClock: (row) => {
    const hour = parseInt(row.created.slice(11, 13), 10);
    return `${hour % 12 || 12}:${row.created.slice(14, 16)} ${hour >= 12 ? 'PM' : 'AM'}`;
  },
  reformatDate: (row) => {
    const date = parse(row.usDate, 'MM/dd/yyyy', new Date(2000, 0, 1));
    return isValid(date) ? format(date, 'yyyy-MM-dd') : '';
  },
  expectedDelivery: (row) => format(addBusinessDays(parseISO(row.day), 5), 'EEE, MMM d'),
  daysSinceShipped: (row) =>
    row.shipped ? dayjs('2025-01-01').diff(dayjs(row.shipped), 'day') : null,
  withoutEmpties: (row) => _.omitBy(row, _.isNil),
  referrer: (row) => new URL(row.url).searchParams.get('ref') || 'direct',
  campaign: (row) => {
    const match = /[?&]ref=([^&#]*)/.exec(row.url);
    return match ? decodeURIComponent(match[1]!) : null;
  },
  pageName: (row) => path.basename(row.url.split('?')[0], '.html'),
  mapLink: (row) =>
    `https://maps.example.com/?q=${encodeURIComponent(row.zip + ', ' + row.country)}`,
  hashedEmail: (row) => createHash('sha256').update(row.email.trim().toLowerCase()).digest('hex'),
  testGroup: (row) => {
    let hash = 0;
    for (let i = 0; i < row.email.length; i++) {
      hash = ((hash << 5) - hash + row.email.charCodeAt(i)) | 0;
    }
    return Math.abs(hash) % 2 === 0 ? 'A' : 'B';
  },
  maskedEmail: (row) => {
    const [user, domain] = row.email.trim().split('@');
    if (!domain) return '';
    return user[0] + '*'.repeat(user.length - 1) + '@' + domain;
  },
  initials: (row) =>
    row.name
      .split(' ')
      .filter((part) => part.length > 0)
      .map((part) => part[0].toUpperCase())
      .join(''),
  dedupeKey: (row) => [row.email, row.sku, row.day].join('|').toLowerCase(),
  bestContact: (row) => firstPresent(row, 'mobile', 'phone', 'email'),
  mailMerge: (row) => TEMPLATE.replace(/\{\{(\w+)\}\}/g, (_match, key) => row[key] ?? ''),
  htmlRow: function (row) {
    var html = '<tr>';
    [row.id, row.name, row.url].forEach(function (cell) {
      html += '<td>' + String(cell).replace(/[&<>"]/g, (c) => ENTITIES[c]) + '</td>';
    });
    return html + '</tr>';
  },
  reportLine: (row) =>
    utils.truncate(row.name.trim(), 12).padEnd(14) +
    row.sku.padEnd(12) +
    row.price.toFixed(2).padStart(10),
  jsonLine: (row) => JSON.stringify({ id: row.id, sku: row.sku, qty: row.quantity }) + '\n',
  lineItem: (row) => new LineItem(row).describe(),
  sortedTags: (row) => {
    if (!row.tags) return '';
    const tags: string[] = row.tags.split(/\s*;\s*/);
    return [...new Set(tags)].toSorted((a, b) => a.localeCompare(b)).join(', ');
  },
  snakeCaseKeys: function (row) {
    var out = {};
    for (var key in row) {
      if (Object.prototype.hasOwnProperty.call(row, key)) {
        out[key.replace(/([A-Z])/g, '_$1').toLowerCase()] = row[key];
      }
    }
    return out;
  },
  withDefaults: (row) =>
    Object.assign({}, row, {
      discount: row.discount || 0,
      tags: row.tags || 'none',
      source: 'csv',
    }),
  crmContact: (row) => ({
    externalId: String(row.id),
    email: row.email.includes('@') ? row.email.trim() : undefined,
    ...(row.phone && { phone: row.phone }),
    address: { postalCode: row.zip.padStart(5, '0'), country: row.country.toUpperCase() },
    subscribed: /^(y|yes|true)$/i.test(row.active),
  }),
  sheetRow: (row) => [row.id, row.name.trim(), row.day, row.quantity, row.price, row.shipped || ''],
  averageOfExtras: (row) => {
    const numbers = (row.extra.match(/\d+/g) || []).map(Number);
    return numbers.length ? numbers.reduce((sum, n) => sum + n, 0) / numbers.length : 0;
  },
};
