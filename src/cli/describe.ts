// `beamfuse describe`: what a file is, and a line about each column.

import { inColumnOrder } from '../core/column-order.js';
import { BeamfuseError } from '../core/errors.js';
import { grouped, printable } from '../core/text.js';
import type { PipelineResult } from '../runners/execute.js';
import { Combine } from '../transforms/combine.js';
import { widened, type Histogram } from './histogram.js';
import { MAX_FOUND_COLUMNS, emptyProfile, profiling, type Profile } from './profile.js';
import type { Field, Input } from './rows.js';
import { Table, cellOf, type Cell } from './table.js';
import { warn } from './terminal.js';

const HEADER = ['column', 'type', 'count', 'nulls', 'min', 'max', 'mean', 'histogram'];
const WIDEST = 32;
const LEVELS = '▁▂▃▄▅▆▇█';
const NOTHING: Cell = { text: '' };

/** An empty bin is a dot, so that it differs from a small one. */
function bars(counts: readonly number[]): string {
  const most = Math.max(...counts);
  return counts.map((n) => (n ? LEVELS[Math.ceil((n / most) * LEVELS.length) - 1] : '·')).join('');
}

/** Bins narrower than 1 would show gaps between whole numbers. */
function wholeBars(histogram: Histogram): string {
  return bars(widened(histogram, histogram.min, histogram.max, 1).counts);
}

function histogramOf(profile: Profile): string {
  const { values, hasFractions, texts, tally, lengths, trues, falses } = profile;
  if (values.counts.length > 0) return hasFractions ? bars(values.counts) : wholeBars(values);
  if (texts.count === 0) return trues + falses > 0 ? `${bars([falses, trues])} by value` : '';
  if (!tally) return `${wholeBars(lengths)} by length`;
  return `${bars([...tally.keys()].sort().map((text) => tally.get(text)!))} by value`;
}

function meanOf({ numbers, sum, lost }: Profile, { type }: Field): Cell {
  if (numbers.count === 0) return NOTHING;
  const mean = (sum + lost) / numbers.count;
  return cellOf(Math.abs(mean) >= 1e5 ? Math.round(mean) : Number(mean.toPrecision(6)), type);
}

function lineOf(field: Field, profile: Profile, rows: number): Cell[] {
  const { numbers, texts, trues, falses, others } = profile;
  const kinds = Object.entries({
    number: numbers.count,
    string: texts.count,
    boolean: trues + falses,
    object: others,
  }).filter(([, count]) => count > 0);
  const count = kinds.reduce((sum, [, some]) => sum + some, 0);
  const booleans = trues + falses > 0 ? { min: falses === 0, max: trues > 0 } : undefined;
  const range = [numbers, texts].find(({ min }) => min !== null) ?? booleans;
  return [
    { text: field.name },
    { text: field.type ?? (kinds.map(([kind]) => kind).join(', ') || 'null') },
    { text: grouped(count), isNumber: true },
    { text: grouped(rows - count), isNumber: true },
    ...[range?.min, range?.max].map((end) => (range ? cellOf(end, field.type) : NOTHING)),
    meanOf(profile, field),
    { text: histogramOf(profile) },
  ];
}

async function print(text: string): Promise<void> {
  process.stdout.on('error', () => undefined);
  const error = await new Promise<NodeJS.ErrnoException | null | undefined>((resolve) =>
    process.stdout.write(text, resolve),
  );
  if (error && error.code !== 'EPIPE')
    throw new BeamfuseError('WRITE_FAILED', `Standard output cannot be written: ${error.message}`);
}

export async function describeInput(input: Input): Promise<PipelineResult> {
  const most = input.isSampled ? MAX_FOUND_COLUMNS : Infinity;
  const { elements, result } = await input.rows
    .apply('Profile', Combine.globally(profiling(most)))
    .toArrayWithResult();
  const { rows, columns, isPartial } = elements[0]!;
  const found = inColumnOrder(
    [...columns.keys()],
    input.fields.map(({ name }) => name),
  );
  const fields = input.isSampled ? found.map((name) => ({ name })) : input.fields;
  const facts = [...input.facts, ['rows', grouped(rows)] as const];
  const lines = fields.map((field) =>
    lineOf(field, columns.get(field.name) ?? emptyProfile(), rows),
  );
  const text = [
    ...facts.map(([label, fact]) => `${label.padEnd(9)}${printable(fact)}`),
    '',
    ...new Table(HEADER, WIDEST).lines(lines),
  ];
  await print(`${text.join('\n')}\n`);
  if (isPartial)
    warn(`Only the first ${grouped(most)} properties are shown, and some may be counted short.`);
  return result;
}
