// Many programs write tab-separated files with no quoting at all. A value that starts with a quote
// would then run on to the next quote, and swallow the rows between.

import type { ByteQueue } from '../bytes/queue.js';
import { withFile, type InputFile } from '../files.js';
import { CR, LF } from '../lines.js';
import { Records } from '../record-ends.js';
import { isComment } from './dialect.js';
import { fieldsOf } from './fields.js';
import type { CsvLayout } from './layout.js';

const [TAB, QUOTE] = [9, 34];

/** How much of a local file is searched for a field that starts with a quote. */
const LOOK_BYTES = 32 * 1024 * 1024;

/** How much is weighed, from that field on. */
const WEIGH_BYTES = 256 * 1024;

const OPENING = /(?:^|\t)("[^\t\r\n]*)/;

export function hasOpeningQuote(record: string): boolean {
  return OPENING.test(record);
}

function isRow(fields: readonly string[] | undefined, { written: { length } }: CsvLayout): boolean {
  return fields !== undefined && fields.length >= length && !fields.slice(length).some(Boolean);
}

function linesOf(record: string): string[][] {
  return record.split(/[\r\n]+/).flatMap((line) => (line ? [line.split('\t')] : []));
}

function areRows(lines: readonly string[][], layout: CsvLayout): boolean {
  return lines.filter((fields) => isRow(fields, layout)).length * 3 > lines.length * 2;
}

/** Whether its lines are rows if quotes are text, while as one record it loses them or is bad. */
export function hidesRows(record: string, layout: CsvLayout): boolean {
  if (!hasOpeningQuote(record)) return false;
  const lines = linesOf(record);
  return areRows(lines, layout) && (lines.length > 1 || !isRow(fieldsOf(record, layout), layout));
}

/** Whether the first and the last line have numbers in the same columns, as two rows would. */
function endsAreAlike(lines: readonly string[][]): boolean {
  const [first, last] = [lines[0]!, lines.at(-1)!];
  return first.every((cell, i) => {
    const other = last[i];
    return !cell || !other || (cell + other).includes('"') || /\d/.test(cell) === /\d/.test(other);
  });
}

/** What a record with an opening quote shows. `'needless'` quotes make sense either way. */
function evidenceOf(record: string, layout: CsvLayout): 'text' | 'quoting' | 'needless' | 'none' {
  const [fields, lines] = [fieldsOf(record, layout), linesOf(record)];
  if (!isRow(fields, layout)) return areRows(lines, layout) ? 'text' : 'none';
  if (!areRows(lines, layout)) return 'quoting';
  if (lines.length > 1) return lines.length > 2 || endsAreAlike(lines) ? 'text' : 'none';
  const escapes = fields!.some((field, i) => field !== lines[0]![i] && /["\t]/.test(field));
  return escapes ? 'quoting' : 'needless';
}

/** Settles `layout`, if the text around the first opening quote can. */
function weigh(before: Buffer, after: Buffer, layout: CsvLayout): void {
  const lineStart = Math.max(before.lastIndexOf(LF), before.lastIndexOf(CR)) + 1;
  const isWhole = after.length < WEIGH_BYTES;
  const end = isWhole ? after.length : Math.max(after.lastIndexOf(LF), after.lastIndexOf(CR)) + 1;
  const bytes = Buffer.concat([before.subarray(lineStart), after.subarray(0, end)]);
  const records = new Records(bytes, true, { dialect: layout, maxRecordBytes: Infinity });
  const texts: string[] = [];
  while (records.advance()) texts.push(bytes.toString('utf8', records.start, records.end));
  // A quote that is still open counts, unless the window may just have cut its field short.
  const rest = bytes.toString('utf8', records.next);
  if (isWhole || linesOf(rest).length > 2) texts.push(rest);

  const rows = texts.filter((text) => text !== '' && !isComment(text, layout));
  const quoted = rows.filter(hasOpeningQuote);
  const evidence = quoted.map((text) => evidenceOf(text, layout));
  const needless = evidence.filter((one) => one === 'needless').length;
  const literal = quoted[evidence.indexOf('text')];
  if (evidence.includes('quoting')) layout.doubtsQuotes = false;
  else if (literal !== undefined && needless * 2 <= rows.length)
    Object.assign(layout, {
      quote: '',
      doubtsQuotes: false,
      literalQuote: OPENING.exec(literal)![1],
    });
}

/** The place of the first quote that starts a field, or -1. */
function firstOpening(bytes: Buffer, byteBefore = LF): number {
  for (let at = bytes.indexOf(QUOTE); at >= 0; at = bytes.indexOf(QUOTE, at + 1)) {
    const before = bytes[at - 1] ?? byteBefore;
    if (before === TAB || before === LF || before === CR) return at;
  }
  return -1;
}

let buffer: Buffer | undefined;

/** For a file whose records begin at `start`. */
export function settleQuotes(file: InputFile, start: number, layout: CsvLayout): void {
  const chunk = (buffer ??= Buffer.allocUnsafeSlow(WEIGH_BYTES));
  withFile(file, (open) => {
    let byteBefore: number | undefined;
    for (let offset = start; offset < Math.min(file.size, LOOK_BYTES); offset += chunk.length) {
      const found = firstOpening(chunk.subarray(0, open.read(chunk, offset)), byteBefore);
      byteBefore = chunk.at(-1);
      if (found < 0) continue;
      const at = offset + found;
      const from = Math.max(start, at - WEIGH_BYTES);
      return weigh(open.bytesAt(from, at - from), open.bytesAt(at, WEIGH_BYTES), layout);
    }
  });
}

/** Passes a stream's records on, and settles `layout` just before the first byte for which it matters. */
export async function* settlingQuotes(queue: ByteQueue, layout: CsvLayout): AsyncGenerator<Buffer> {
  let before: Buffer = Buffer.alloc(0);
  for (let chunk = await queue.next(); chunk; chunk = await queue.next()) {
    const at = firstOpening(chunk, before.at(-1));
    const plain = at < 0 ? chunk : chunk.subarray(0, at);
    before = plain.includes(LF) ? plain : Buffer.concat([before.subarray(-WEIGH_BYTES), plain]);
    yield plain;
    if (at < 0) continue;
    queue.putBack(chunk.subarray(at));
    weigh(before, await queue.peek(WEIGH_BYTES), layout);
    return yield* queue;
  }
}
