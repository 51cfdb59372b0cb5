// The commands, their flags and their help. A flag that stands for an option has that option's name.

import { resolve } from 'node:path';
import { ENGINE } from '../api/options.js';
import { suggest } from '../core/near-matches.js';
import { quote } from '../core/text.js';
import { UsageError, forShell } from './failure.js';
import { helpOf, parseFlags, type Flags, type Values } from './flags.js';
import type { Orders } from './supervisor.js';

const text = (value: string, description: string) =>
  ({ type: 'string', value, description }) as const;
const texts = (value: string, description: string) =>
  ({ ...text(value, description), repeats: true }) as const;
const list = (value: string, description: string) =>
  ({ type: 'string[]', value, description }) as const;
const choice = (choices: string[], description: string) =>
  ({ type: 'string', choices, description }) as const;
const count = (description: string) => ({ type: 'number', description }) as const;
const flag = (description: string) => ({ type: 'boolean', description }) as const;
const unless = (description: string) => ({ ...flag(description), default: true }) as const;

const QUERY = {
  where: texts('EXPR', 'Keep the rows for which it is truthy'),
  select: texts('[NAME=]EXPR', "A column of the result; '*' is all of the input's"),
  by: texts('[NAME=]EXPR', 'Group the rows by it'),
  agg: texts('[NAME=]EXPR', 'An aggregate, such as count() or sum(a) / sum(b)'),
  sort: texts("'EXPR [desc]'", 'Order the result by it; nulls come last'),
  limit: count('Give only the first N rows'),
};

const OUTPUT = {
  output: { ...text('FILE', 'Write it, in the format that its extension names'), short: 'o' },
  format: text('FORMAT', 'table, csv, jsonl or parquet; by default, a table only on a terminal'),
  escapeFormulas: unless("In CSV, put no ' before text that a spreadsheet would run"),
};

export const INPUT = {
  inputFormat: text(
    'FORMAT',
    'csv, jsonl or parquet; by default, told by the extension or the content',
  ),
  encoding: text('LABEL', 'Such as utf-8 or big5'),
  skipLines: count('Lines to skip at the top of each file'),
  onBadRow: choice(['fail', 'skip'], 'What becomes of a row that cannot be read'),
  maxRecordBytes: count('The longest record'),
};

export const CSV = {
  columns: texts(
    'NAME=TYPE,',
    'Read only these: string, number, integer, bigint, boolean or\n' +
      `${' '.repeat(28)}timestamp, with ? after it if cells may be empty`,
  ),
  keepOthers: flag('With --columns, read the other columns too'),
  infer: {
    ...unless('Leave undeclared columns as text'),
    word: ['loose', 'Also read NA as null, $4.50 and 12% as numbers, and dates'],
  } as const,
  header: list('NAME,…', 'The names, for a file with no header'),
  fileColumn: text('NAME', "Add a column that holds the file's path"),
  delimiter: text('CHAR', "Detected by default; a tab is '\\t'"),
  quote: text('CHAR', "'' makes quotes plain text"),
  escape: text('CHAR', 'Makes the next quote plain text'),
  skipInitialSpace: flag('Drop the spaces that start a field; detected before quotes'),
  rowNames: flag('Rows start with a name that the header lacks, as from R'),
  comment: text('TEXT', 'Ignore the lines that start with it'),
  nullValues: list('TEXT,…', 'Cells that are null, such as NA'),
  decimal: text('CHAR', 'The decimal mark'),
  thousands: text('CHAR', 'What groups digits'),
  dateFormat: text('PATTERN', 'The order of day and month, such as DD/MM/YYYY'),
  timeZone: text('ZONE', 'That of times with no offset; UTC by default'),
  skipFooter: count('Records to skip at the end of each file'),
  emptyRows: choice(['skip', 'keep'], 'What becomes of a row of nothing but delimiters'),
  surplusFields: choice(['drop', 'refuse'], "For rows with empty fields past the header's"),
};

const PROGRESS = { progress: unless('Show no progress bar') };

export const WATCH = {
  explain: flag('After the run, print its plan on standard error'),
  report: text('FILE.html', 'After the run, draw its plan on a page'),
  ...PROGRESS,
};

/** The others are about functions with effects, which an expression is not. */
export const ENGINE_FLAGS: Flags = Object.fromEntries(
  Object.entries(ENGINE).filter(([name]) => !['retries', 'checkMutations', 'help'].includes(name)),
);

export type InputValues = Values<typeof INPUT & typeof CSV>;
export type OutputValues = Values<typeof OUTPUT>;
export type QueryValues = Values<typeof QUERY> & OutputValues & InputValues;

export interface DataCommand {
  name: 'query' | 'describe';
  files: string[];
  values: QueryValues;
  orders: Orders;
}

export interface RunCommand {
  name: 'run';
  program: string;
  args: string[];
  orders: Orders;
}

type Command = DataCommand | RunCommand | { name: 'help'; text: string } | { name: 'version' };

const FILES =
  'FILE is CSV or JSON Lines, compressed or not: a path, a glob, a URL, or - for standard input.\n' +
  'A path or a glob may also be Parquet.';

const READING = [helpOf('Input', INPUT), helpOf('CSV input', CSV), helpOf('Engine', ENGINE_FLAGS)];

const HELP = {
  query: [
    'Usage: beamfuse query [FILE…] [flags]',
    `${FILES}
EXPR is JavaScript over the names of the columns. Any column is also $["its name"].
Aggregates: count, sum, mean, min, max, stddev, countDistinct, approximateQuantiles.`,
    `  beamfuse query trips.csv --where 'miles > 0' --by zone \\
    --agg 'cost=mean(total / miles)' --sort 'cost desc' --limit 10`,
    helpOf('Query, in the order of the steps', QUERY),
    helpOf('Output', { ...OUTPUT, ...WATCH }),
    ...READING,
  ],
  describe: [
    'Usage: beamfuse describe [FILE…] [flags]',
    `Prints the dialect, and each column's type, count, nulls, range, mean and histogram.\n${FILES}`,
    helpOf('Output', PROGRESS),
    ...READING,
  ],
  run: [
    'Usage: beamfuse run [flags] PROGRAM [flags] [options…] [-- options…]',
    `Runs a TypeScript or JavaScript program, with no build step. The program gets all other
arguments, and all after --. For its own options, try beamfuse run PROGRAM --help.`,
    helpOf('Flags', WATCH),
  ],
};

const OVERVIEW = `Usage: beamfuse COMMAND [arguments]

Commands:
  query [FILE…]     Filter, group and sort CSV, JSON Lines or Parquet, with JavaScript expressions
  describe [FILE…]  Show a file's dialect, types and statistics
  run PROGRAM       Run a pipeline that is written in TypeScript or JavaScript

beamfuse COMMAND --help lists a command's flags, and beamfuse --version prints the version.`;

function isHelp(arg: string): boolean {
  return arg === '--help' || arg === '-h';
}

function ordersOf(values: Values<typeof WATCH>, words: readonly string[]): Orders {
  const { explain = false, progress = true, report } = values;
  // With its value forgotten, the flag would take an input's name and replace that file.
  if (report !== undefined && !/\.html?$/i.test(report))
    throw new UsageError(`--report takes a name that ends in .html, but got ${quote(report)}.`);
  const title = ['beamfuse', ...words]
    // A page gets passed around, and a URL's login and query may be secrets.
    .map((word) => word.replace(/(https?:\/\/)(?:[^/]*@)?([^?]*).*/is, '$1$2'))
    .map(forShell)
    .join(' ');
  return { explain, progress, report: report && resolve(report), title };
}

function parseRun(args: readonly string[]): Command {
  const own: string[] = [];
  const passed: string[] = [];
  for (const rest = [...args]; rest.length > 0;) {
    const arg = rest.shift()!;
    if (arg === '--') passed.push(...rest.splice(0));
    else if (passed.length === 0 && isHelp(arg))
      return { name: 'help', text: HELP.run.join('\n\n') };
    else if (arg === '--report') own.push(arg, ...rest.splice(0, 1));
    else if (/^--(?:explain|no-progress|report=.*)$/s.test(arg)) own.push(arg);
    else if (passed.length > 0 || !arg.startsWith('-')) passed.push(arg);
    else if (Object.hasOwn(ENGINE, arg.slice(2).replace(/=.*/s, '')))
      throw new UsageError(`${arg} is for the program. Put it after the program's name.`);
    else own.push(arg);
  }
  const { values } = parseFlags('run', own, WATCH);
  const [program, ...rest] = passed;
  if (program === undefined)
    throw new UsageError('Name the program, as in beamfuse run pipeline.ts.');
  return { name: 'run', program, args: rest, orders: ordersOf(values, ['run', program]) };
}

export function parseCommand(all: readonly string[]): Command {
  const [name, ...args] = all;
  if (name === undefined) throw new UsageError(`Name a command.\n\n${OVERVIEW}`);
  if (name === 'help' && args.length > 0) return parseCommand([args[0]!, '--help']);
  if (name === 'help' || isHelp(name)) return { name: 'help', text: OVERVIEW };
  if (name === '--version') return { name: 'version' };
  if (name === 'run') return parseRun(args);
  if (name !== 'query' && name !== 'describe') {
    const near = suggest(name, [...Object.keys(HELP), '--help', '--version']);
    throw new UsageError(`There is no command ${quote(name)}. ${near}See beamfuse --help.`);
  }
  if (args.some(isHelp)) return { name: 'help', text: HELP[name].join('\n\n') };
  const own = name === 'query' ? { ...QUERY, ...OUTPUT, ...WATCH } : PROGRESS;
  const parsed = parseFlags(name, args, { ...own, ...INPUT, ...CSV, ...ENGINE_FLAGS });
  const { files, values } = parsed as {
    files: string[];
    values: QueryValues & Values<typeof WATCH>;
  };
  return { name, files, values, orders: ordersOf(values, all) };
}
