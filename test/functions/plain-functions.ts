// Row functions in the styles of everyday CSV scripts, with nothing imported.

import type { Order } from './orders.js';

export type RowFunctions = Record<string, (row: Order & Record<string, any>) => unknown>;

const TAX = 0.0825;
const RATES = { US: 1, DE: 1.08, FR: 1.08, JP: 0.0067 };
const REGIONS = new Map([
  ['US', { name: 'Americas', vat: 0 }],
  ['DE', { name: 'Europe', vat: 0.19 }],
  ['FR', { name: 'Europe', vat: 0.2 }],
]);
const FINAL = new Set(['paid', 'refunded']);
const DAYS = ['Sun', 'Mon', 'Tue', 'Wed', 'Thu', 'Fri', 'Sat'];
const REQUIRED = ['name', 'email', 'phone'];
const RENAMES = { id: 'order_id', zip: 'postcode', price: 'unit_price' };
const BANDS = [
  { max: 100, label: 'small' },
  { max: 1000, label: 'medium' },
  { max: Infinity, label: 'large' },
];
const EMAIL = /^[^\s@]+@[^\s@]+\.[^\s@]+$/;
const SKU = /^(?<line>[A-Z]+)-(?<number>\d+)-(?<size>\w)$/;
const START = new Date('2023-06-01');
const END = new Date('2024-06-01');
const MS_PER_DAY = 1000 * 60 * 60 * 24;
const OPS = { '>': (a, b) => a > b, '=': (a, b) => a === b, in: (a, b) => b.includes(a) };
const WHERE = { column: 'price', op: '>', value: 500 };
const FILTERS = [WHERE, { column: 'country', op: 'in', value: ['US', 'DE'] }];
const options: { minimum?: number; currency?: string } = { currency: 'EUR' };
const { minimum } = options;

const round2 = (n: number) => Math.round((n + Number.EPSILON) * 100) / 100;
const pad = (n: number) => String(n).padStart(2, '0');
const capitalize = (s: string) => s.charAt(0).toUpperCase() + s.slice(1).toLowerCase();
const isBlank = (v) => v === null || v === undefined || String(v).trim() === '';
const radians = (degrees: number) => (degrees * Math.PI) / 180;

function toNumber(value, fallback = 0) {
  if (typeof value === 'number') return value;
  const n = parseFloat(String(value).replace(/[^0-9.-]+/g, ''));
  return Number.isNaN(n) ? fallback : n;
}

function escapeCsv(value) {
  const text = value === null ? '' : String(value);
  return /[",\n]/.test(text) ? `"${text.replace(/"/g, '""')}"` : text;
}

function isoWeek(date: Date) {
  const d = new Date(Date.UTC(date.getFullYear(), date.getMonth(), date.getDate()));
  d.setUTCDate(d.getUTCDate() + 4 - (d.getUTCDay() || 7));
  const first = new Date(Date.UTC(d.getUTCFullYear(), 0, 1));
  return Math.ceil(((+d - +first) / 86400000 + 1) / 7);
}

class Line {
  quantity: number;
  price: number;
  constructor(quantity: number, price: number) {
    this.quantity = quantity;
    this.price = price;
  }
  get total() {
    return this.quantity * this.price;
  }
}

export const NUMBERS: RowFunctions = {
  total: (r) => ({ id: r.id, total: r.quantity * r.price * (1 - (r.discount ?? 0)) }),
  withTax: (r) => ({ ...r, gross: round2(r.price * (1 + TAX)) }),
  fixed: (r) => (r.price * r.quantity).toFixed(2),
  fixedBack: (r) => Number((r.price / 3).toFixed(2)),
  percent: (r) => `${((r.discount || 0) * 100).toFixed(1)}%`,
  money: (r) => parseFloat(r.amount.replace(/[$,]/g, '')) || 0,
  moneyByText: (r) => +r.amount.replace('$', '').replaceAll(',', ''),
  lenientNumber: (r) => toNumber(r.amount) + toNumber(r.price),
  cents: ({ price }) => Math.round(price * 100),
  zipNumber: (r) => parseInt(r.zip, 10),
  band: (r) => BANDS.find((band) => r.price <= band.max)!.label,
  bucket: (r) => `${Math.floor(r.price / 500) * 500}-${Math.floor(r.price / 500) * 500 + 499}`,
  converted: (r) => r.price * (RATES[r.country.toUpperCase()] ?? 1),
  clamped: (r) => Math.min(Math.max(r.quantity, 2), 6),
  haversine(r) {
    const [dLat, dLon] = [radians(r.lat - 40.7), radians(r.lon + 74)];
    const a =
      Math.sin(dLat / 2) ** 2 +
      Math.cos(radians(40.7)) * Math.cos(radians(r.lat)) * Math.sin(dLon / 2) ** 2;
    return 6371 * 2 * Math.atan2(Math.sqrt(a), Math.sqrt(1 - a));
  },
  gridCell: (r) => [r.lat.toFixed(1), r.lon.toFixed(1)].join(','),
  thousands: (r) => r.price.toFixed(2).replace(/\B(?=(\d{3})+(?!\d))/g, ','),
  localeNumber: (r) => r.price.toLocaleString('en-US', { minimumFractionDigits: 2 }),
  precision: (r) => r.price.toPrecision(3),
  hex: (r) => r.id.toString(16).padStart(6, '0'),
  atLeast: (r) => minimum === undefined || r.price >= minimum,
  line: (r) => new Line(r.quantity, r.price).total,
  lineObject: (r) => new Line(r.quantity, r.price),
};

export const DATES: RowFunctions = {
  year: (r) => new Date(r.created).getFullYear(),
  hour: (r) => new Date(r.time).getUTCHours(),
  localHour: (r) => (r.shipped ? new Date(r.shipped).getHours() : null),
  weekday: (r) => DAYS[new Date(r.day).getUTCDay()],
  isWeekend: (r) => [0, 6].includes(new Date(r.created).getDay()),
  isoDay: (r) => new Date(r.time).toISOString().split('T')[0],
  isoMonth: (r) => new Date(r.created).toISOString().slice(0, 7),
  monthKey(r) {
    const d = new Date(r.created);
    return `${d.getFullYear()}-${pad(d.getMonth() + 1)}`;
  },
  oldStyle(r) {
    var d = new Date(r.time);
    return ('0' + d.getDate()).slice(-2) + '.' + ('0' + (d.getMonth() + 1)).slice(-2);
  },
  quarter: (r) => 'Q' + (Math.floor(new Date(r.day).getUTCMonth() / 3) + 1),
  inRange(r) {
    const date = new Date(r.created);
    return date >= START && date < END;
  },
  daysSince: (r) => Math.floor((new Date(r.day).getTime() - START.getTime()) / MS_PER_DAY),
  delay: (r) => ((new Date(r.shipped!) as any) - (new Date(r.created) as any)) / 60000,
  epoch: (r) => Math.floor(Date.parse(r.created) / 1000),
  isValidDate: (r) => !isNaN(new Date(r.shipped ?? 'none').getTime()),
  usDate: (r) => new Date(r.usDate).getTime(),
  usParts(r) {
    const [month, day, year] = r.usDate.split('/').map(Number);
    return new Date(year!, month! - 1, day);
  },
  reordered(r) {
    const [m, d, y] = r.usDate.split('/');
    return `${y}-${m}-${d}`;
  },
  reversed: (r) => r.day.split('-').reverse().join('/'),
  midnight(r) {
    const d = new Date(r.time);
    d.setHours(0, 0, 0, 0);
    return d.getTime();
  },
  dueDate(r) {
    const due = new Date(r.day);
    due.setDate(due.getDate() + 30);
    return due.toISOString().substring(0, 10);
  },
  week: (r) => isoWeek(new Date(r.created)),
  asDate: (r) => ({ ...r, created: new Date(r.created) }),
  monthName: (r) => new Date(r.time).toLocaleString('en-US', { month: 'long', timeZone: 'UTC' }),
  dateText: (r) => new Date(r.time).toDateString(),
  clock: (r) => `${pad(Math.floor(r.id / 60))}:${pad(r.id % 60)}`,
};

export const TEXT: RowFunctions = {
  email: (r) => r.email.trim().toLowerCase(),
  domain: (r) => r.email.split('@')[1]?.trim() ?? 'unknown',
  isEmail: (r) => EMAIL.test(r.email.trim()),
  digits: (r) => (r.phone || '').replace(/\D/g, ''),
  phone(r) {
    const match = r.phone?.replace(/\D/g, '').match(/^1?(\d{3})(\d{3})(\d{4})$/);
    return match ? `(${match[1]}) ${match[2]}-${match[3]}` : null;
  },
  masked: (r) => r.email.replace(/^(.).*(@.*)$/, '$1***$2'),
  lastFour: (r) => r.phone?.slice(-4).padStart(10, '*'),
  zip: (r) => r.zip.padStart(5, '0'),
  column: (r) => r.status.padEnd(12) + '|',
  status: (r) => capitalize(r.status),
  titleCase: (r) => r.name.trim().split(' ').map(capitalize).join(' '),
  titleByRegex: (r) => r.name.toLowerCase().replace(/\b\w/g, (c) => c.toUpperCase()),
  slug: (r) =>
    r.name
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-|-$/g, ''),
  noAccents: (r) => r.name.normalize('NFD').replace(/[\u0300-\u036f]/g, ''),
  spaces: (r) => r.name.replace(/\s+/g, ' ').trim(),
  names(r) {
    const [first, ...rest] = r.name.trim().split(/\s+/);
    return { first, last: rest.join(' ') };
  },
  surname: (r) => r.name.trim().split(' ').pop(),
  initials: (r) =>
    r.name
      .trim()
      .split(' ')
      .map((word) => word[0])
      .join(''),
  skuParts(r) {
    const { line, number, size } = r.sku.match(SKU)!.groups!;
    return { line, number: Number(number), size };
  },
  skuNumber: (r) => Number(/\d+/.exec(r.sku)?.[0]),
  prefix: (r) => r.sku.substr(0, r.sku.indexOf('-')),
  suffix: (r) => r.sku.substring(r.sku.lastIndexOf('-') + 1),
  truncated: (r) => (r.name.length > 10 ? r.name.slice(0, 7) + '...' : r.name),
  hasGift: (r) => !!r.tags && r.tags.includes('gift'),
  tagList: (r) => (r.tags ? r.tags.split(';').map((tag) => tag.trim()) : []),
  tagCount: (r) => (r.tags ?? '').split(';').filter(Boolean).length,
  sortedTags: (r) => [...new Set(r.tags?.split(';'))].sort().join('|'),
  flag: (r) => /^(y|yes|true|1)$/i.test(r.active),
  flagByList: (r) => ['yes', 'y', 'true'].indexOf(r.active.toLowerCase()) !== -1,
  host: (r) => r.url.match(/^https?:\/\/(?:www\.)?([^/]+)/)![1],
  noQuery: (r) => r.url.split('?')[0]!.replace(/\/$/, ''),
  decoded: (r) => decodeURIComponent(r.url.split('ref=')[1]!),
  csvLine: (r) => [r.id, r.name, r.amount, r.phone].map(escapeCsv).join(','),
  insert: (r) => `INSERT INTO t VALUES (${r.id}, '${r.name.replace(/'/g, "''")}', ${r.price});`,
  address: (r) => [r.phone, r.zip, r.country].filter(Boolean).join(', '),
  stars: (r) => '*'.repeat(r.quantity),
};

export const ROWS: RowFunctions = {
  pick: ({ id, name, price }) => ({ id, name, price }),
  omit: ({ email: _email, phone: _phone, ...rest }) => rest,
  inPlace(row) {
    row.email = row.email.toLowerCase();
    row.total = row.price * row.quantity;
    delete row.phone;
    return row;
  },
  assigned: (r) => Object.assign({}, r, { status: r.status.toUpperCase() }),
  optional: (r) => ({ id: r.id, ...(r.discount && { discount: r.discount }) }),
  trimmed: (r) =>
    Object.fromEntries(
      Object.entries(r).map(([key, value]) => [
        key,
        typeof value === 'string' ? value.trim() : value,
      ]),
    ),
  renamed(r) {
    const out = {};
    for (const [from, to] of Object.entries(RENAMES)) out[to] = r[from];
    return out;
  },
  upperKeys(r) {
    const out = {};
    Object.keys(r).forEach((key) => {
      out[key.toUpperCase()] = r[key];
    });
    return out;
  },
  blanks(r) {
    let count = 0;
    for (const key in r) if (isBlank(r[key])) count++;
    return count;
  },
  isComplete: (r) => REQUIRED.every((field) => !isBlank(r[field])),
  anyNull: (r) => Object.values(r).some((value) => value === null),
  problems(r) {
    const errors: string[] = [];
    if (!r.phone) errors.push('no phone');
    if (!r.email.includes('@')) errors.push('bad email');
    if (r.price > 2000) errors.push('too dear');
    return { id: r.id, valid: errors.length === 0, errors: errors.join('; ') };
  },
  region: (r) => REGIONS.get(r.country)?.name ?? 'Other',
  vat(r) {
    const { vat } = REGIONS.get(r.country) || { vat: 0.1 };
    return r.price * vat;
  },
  isFinal: (r) => FINAL.has(r.status.toLowerCase()),
  isKnown: (r) => r.country in RATES,
  code(r) {
    switch (r.status.toLowerCase()) {
      case 'paid':
        return 1;
      case 'refunded':
      case 'cancelled':
        return -1;
      default:
        return 0;
    }
  },
  where: (r) => OPS[WHERE.op](r[WHERE.column], WHERE.value),
  filters: (r) => FILTERS.every(({ column, op, value }) => OPS[op](r[column], value)),
  feature: (r) => ({
    type: 'Feature',
    geometry: { type: 'Point', coordinates: [r.lon, r.lat] },
    properties: { id: r.id },
  }),
  json: (r) => JSON.stringify({ id: r.id, name: r.name }),
  parsed(r) {
    try {
      return JSON.parse(r.extra).n ?? 0;
    } catch {
      return null;
    }
  },
  checked(r) {
    if (r.quantity <= 0) throw new Error(`Row ${r.id} has no quantity`);
    return r.price / r.quantity;
  },
  warned(r) {
    if (r.price < 0) {
      console.warn('Skipping a negative price:', r);
      return null;
    }
    return r.price;
  },
  stamped: (r) => ({ id: r.id, isPast: r.time < Date.now() }),
};
