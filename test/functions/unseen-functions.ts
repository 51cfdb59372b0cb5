// Row functions as CSV scripts write them, sampled without a look at what the engine supports.

import dayjs from 'dayjs';
import _ from 'lodash';
import type { RowFunctions } from './plain-functions.js';

const EMAIL_PATTERN = /^[^\s@]+@[^\s@]+\.[^\s@]+$/;
const NULL_TOKENS = ['', 'n/a', 'na', 'null', '-'];
const TRUTHY = new Set(['yes', 'y', 'true', '1']);
const REQUIRED = ['name', 'email', 'phone', 'zip'];
const NUMERIC_COLUMNS = ['zip', 'quantity', 'price', 'discount'];
const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const MS_PER_HOUR = 1000 * 60 * 60;
const COUNTRY_NAMES = { US: 'United States', DE: 'Germany', FR: 'France', JP: 'Japan' };
const HEADER_MAP = { id: 'Order ID', name: 'Customer', day: 'Order Date', amount: 'Total' };
const config = { minTotal: 250, from: '2023-07-01', to: '2024-06-30', vat: { DE: 0.19, FR: 0.2 } };
const CUTOFF = new Date('2024-03-01');

const clean = (value) => (value ?? '').toString().trim();
const round2 = (n: number) => Math.round((n + Number.EPSILON) * 100) / 100;
const capitalize = (word: string) => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase();

function isBlank(value) {
  return value === undefined || value === null || String(value).trim() === '';
}

function parseMoney(raw) {
  if (!raw) return 0;
  const n = parseFloat(String(raw).replace(/[^0-9.-]+/g, ''));
  return isNaN(n) ? 0 : n;
}

function pad(n) {
  return n < 10 ? '0' + n : '' + n;
}

function escapeCell(value) {
  const text = String(value ?? '');
  return /[",\n]/.test(text) ? `"${text.replace(/"/g, '""')}"` : text;
}

function safeJson(text: string, fallback = {}) {
  try {
    return JSON.parse(text);
  } catch {
    return fallback;
  }
}

export const UNSEEN: RowFunctions = {
  isPaid: (row) => row.status.toLowerCase() === 'paid',
  hasContact: (row) => row.email && row.phone,
  notBlankLine: (row) => Object.values(row).some((value) => !isBlank(value)),
  validEmail: (row) => EMAIL_PATTERN.test(clean(row.email)),
  inReportPeriod: (row) => row.day >= config.from && row.day <= config.to,
  afterCutoff: (row) => new Date(row.created) >= CUTOFF,
  bigOrder: ({ price, quantity }) => price * quantity >= config.minTotal,
  stillOpen: (row) => !['cancelled', 'refunded'].includes(row.status) && !row.shipped,
  taggedGift: function (d) {
    return d.tags !== null && d.tags.indexOf('gift') !== -1;
  },
  activeFlag: (row) => TRUTHY.has(clean(row.active).toLowerCase()),
  properName: (row) => row.name.trim().split(/\s+/).map(capitalize).join(' '),
  firstAndLast: (row) => {
    const [firstName, ...rest] = row.name.trim().split(' ');
    return { firstName, lastName: rest.join(' ') };
  },
  handle: (row) =>
    row.name
      .normalize('NFD')
      .replace(/[\u0300-\u036f]/g, '')
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-+|-+$/g, ''),
  emailDomain: (row) => row.email.split('@')[1]?.trim().toLowerCase() ?? 'unknown',
  e164: (row) => {
    if (!row.phone) return null;
    let digits = row.phone.replace(/\D/g, '');
    if (digits.length === 10) digits = '1' + digits;
    return digits.length === 11 ? `+${digits}` : null;
  },
  displayPhone: (row) => {
    const match = ('' + row.phone).replace(/\D/g, '').match(/^1?(\d{3})(\d{3})(\d{4})$/);
    return match ? '(' + match[1] + ') ' + match[2] + '-' + match[3] : '';
  },
  fiveDigitZip: (row) => ('00000' + row.zip).slice(-5),
  countryName: (row) => COUNTRY_NAMES[row.country.toUpperCase()] || row.country,
  amountInCents: (row) => Math.round(parseMoney(row.amount) * 100),
  amountMismatch: (row) => Math.abs(parseMoney(row.amount) - row.price) > 0.01,
  netTotal: (row) => (row.price * row.quantity * (1 - (row.discount || 0))).toFixed(2),
  withVat: (row) => {
    const net = round2(row.price * row.quantity);
    const vat = round2(net * (config.vat[row.country] ?? 0));
    return { ...row, net, vat, gross: round2(net + vat) };
  },
  germanDecimal: (row) => row.price.toFixed(2).replace('.', ','),
  priceLabel: (row) => '$' + row.price.toLocaleString('en-US', { minimumFractionDigits: 2 }),
  usDateToIso: (row) => {
    const [month, day, year] = row.usDate.split('/');
    return `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
  },
  britishDate: function (row) {
    var date = new Date(row.time);
    return pad(date.getDate()) + '/' + pad(date.getMonth() + 1) + '/' + date.getFullYear();
  },
  monthLabel: (row) =>
    `${MONTHS[parseInt(row.day.substring(5, 7), 10) - 1]} ${row.day.slice(0, 4)}`,
  parsedUsDate: (row) => {
    const parsed = new Date(row.usDate);
    return Number.isNaN(parsed.getTime()) ? null : parsed.toISOString().split('T')[0];
  },
  hoursToShip: (row) => {
    if (!row.shipped) return -1;
    const shipped = Date.parse(row.shipped.replace(' ', 'T') + 'Z');
    return Math.round((shipped - row.time) / MS_PER_HOUR);
  },
  dueDate: (row) => {
    const due = new Date(row.created);
    due.setDate(due.getDate() + 30);
    return due.toISOString().slice(0, 10);
  },
  invoiceDate: (row) => dayjs(row.created).format('DD MMM YYYY'),
  tagList: (row) =>
    (row.tags || '')
      .split(';')
      .map((tag) => tag.trim())
      .filter(Boolean),
  skuParts: (row) => {
    const parts = row.sku.split('-');
    return { family: parts[0], model: Number(parts[1]), size: parts[2] };
  },
  giftWrap: (row) => safeJson(row.extra).gift === true,
  rowConverter: function (d) {
    return { id: +d.id, date: new Date(d.day), zip: parseInt(d.zip), value: parseFloat(d.amount) };
  },
  coerceInPlace: function (d) {
    NUMERIC_COLUMNS.forEach(function (column) {
      d[column] = +d[column];
    });
    return d;
  },
  trimEverything: (row) =>
    Object.fromEntries(
      Object.entries(row).map(([key, value]) => [
        key,
        typeof value === 'string' ? value.trim() : value,
      ]),
    ),
  nullOutPlaceholders: (row) => {
    const result: Record<string, unknown> = {};
    for (const key of Object.keys(row)) {
      result[key] = NULL_TOKENS.includes(clean(row[key]).toLowerCase()) ? null : row[key];
    }
    return result;
  },
  renameColumns: (row) =>
    Object.keys(HEADER_MAP).reduce((acc, key) => {
      acc[HEADER_MAP[key]] = row[key];
      return acc;
    }, {}),
  dropPersonalData: ({ name: _name, email: _email, phone: _phone, ...rest }) => rest,
  missingFields: (row) => REQUIRED.filter((field) => isBlank(row[field])).join(', '),
  validateOrder: (row) => {
    const errors: string[] = [];
    if (!row.name?.trim()) errors.push('Name is required');
    if (!EMAIL_PATTERN.test(row.email)) errors.push(`Invalid email: ${row.email}`);
    if (!/^\d{5}(-\d{4})?$/.test(row.zip)) errors.push('ZIP must have five digits');
    if (!Number.isInteger(row.quantity) || row.quantity <= 0) errors.push('Bad quantity');
    return { line: row.id + 2, isValid: errors.length === 0, errors };
  },
  csvLine: (row) => [row.id, row.name, row.amount, row.extra].map(escapeCell).join(','),
  insertStatement: (row) =>
    `INSERT INTO orders (id, name, phone) VALUES (${row.id}, '${row.name.replace(/'/g, "''")}', ${row.phone ? `'${row.phone}'` : 'NULL'});`,
  geoFeature: (row) => ({
    type: 'Feature',
    geometry: { type: 'Point', coordinates: [Number(row.lon), Number(row.lat)] },
    properties: { id: row.id, title: row.name },
  }),
  budgetEntry: (row) => {
    const amount = parseMoney(row.amount);
    const refund = row.status === 'refunded';
    return {
      Date: row.usDate,
      Payee: clean(row.name),
      Memo: `Order #${row.id}`,
      Outflow: refund ? amount.toFixed(2) : '',
      Inflow: refund ? '' : amount.toFixed(2),
    };
  },
  statusCode: (row) => {
    switch (row.status.trim().toUpperCase()) {
      case 'PAID':
        return 1;
      case 'REFUNDED':
      case 'CANCELLED':
        return 2;
      default:
        return 0;
    }
  },
  priceBand: (row) => {
    if (row.price < 100) {
      return 'low';
    } else if (row.price < 1000) {
      return 'medium';
    }
    return 'high';
  },
  exportColumns: (row) => _.pick(row, ['id', 'sku', 'quantity', 'price']),
  startCasedName: (row) => _.startCase(_.toLower(row.name)),
  orderNumber: (row) => `ORD-${row.day.replaceAll('-', '')}-${String(row.id).padStart(6, '0')}`,
  tidyInPlace: (row) => {
    row.email = row.email.trim().toLowerCase();
    row.total = row.price * row.quantity;
    delete row.extra;
    return row;
  },
  weekendOrder: (row) => {
    const weekday = new Date(row.created).getUTCDay();
    return weekday === 0 || weekday === 6;
  },
};
