// Row functions that call npm packages, and Node's own classes.

import { createHash } from 'node:crypto';
import path from 'node:path';
import { addDays, differenceInCalendarDays, format, parse, parseISO } from 'date-fns';
import dayjs from 'dayjs';
import customParseFormat from 'dayjs/plugin/customParseFormat.js';
import utc from 'dayjs/plugin/utc.js';
import Decimal from 'decimal.js';
import _ from 'lodash';
import { z } from 'zod';
import type { RowFunctions } from './plain-functions.js';

dayjs.extend(utc);
dayjs.extend(customParseFormat);
Decimal.set({ precision: 8, rounding: Decimal.ROUND_HALF_EVEN });

const REFERENCE = new Date(2020, 0, 1);
const euros = new Intl.NumberFormat('de-DE', { style: 'currency', currency: 'EUR' });
const inTokyo = new Intl.DateTimeFormat('en-GB', { timeZone: 'Asia/Tokyo', dateStyle: 'medium' });
const encoder = new TextEncoder();

const Customer = z.object({
  id: z.number().int(),
  email: z.string().trim().toLowerCase().email(),
  zip: z.coerce.number().min(1000),
  status: z.enum(['paid', 'refunded', 'pending']).catch('pending'),
});

export const PACKAGES: RowFunctions = {
  dayjsMonth: (r) => dayjs.utc(r.created).startOf('month').format('YYYY-MM-DD'),
  dayjsParsed: (r) => dayjs(r.usDate, 'MM/DD/YYYY').add(1, 'week').valueOf(),
  dateFnsFormat: (r) => format(addDays(parseISO(r.day), 3), 'EEE d MMM yyyy'),
  dateFnsParsed: (r) =>
    differenceInCalendarDays(parse(r.usDate, 'MM/dd/yyyy', REFERENCE), REFERENCE),
  lodashText: (r) => _.startCase(_.deburr(r.name).toLowerCase()),
  lodashRow: (r) => _.mapKeys(_.pick(r, ['id', 'usDate']), (_value, key) => _.snakeCase(key)),
  decimal: (r) => new Decimal(r.price).times(r.quantity).dividedBy(7).toString(),
  zod(r) {
    const result = Customer.safeParse(r);
    return result.success ? result.data : result.error.issues.map((issue) => issue.message);
  },
  hash: (r) => createHash('sha256').update(r.email).digest('hex'),
  url(r) {
    const url = new URL(r.url);
    return { host: url.hostname, ref: url.searchParams.get('ref') };
  },
  extension: (r) => path.extname(r.url.split('?')[0]!),
  base64: (r) => Buffer.from(r.name).toString('base64'),
  bytes: (r) => encoder.encode(r.name).length,
  currency: (r) => euros.format(r.price),
  zonedDay: (r) => inTokyo.format(r.time),
};
