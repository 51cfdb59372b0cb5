// Arguments to typed flags, and flags to their help.

import { parseArgs } from 'node:util';
import { convert, type OptionSpec } from '../api/options.js';
import { suggest } from '../core/near-matches.js';
import { quote } from '../core/text.js';
import { UsageError } from './failure.js';

export type Flag = OptionSpec & {
  /** What the help calls its value. */
  value?: string;
  short?: string;
  /** It may be given many times, and commas are part of its text. */
  repeats?: true;
  /** A word that a boolean flag also takes, as in `--infer loose`. */
  word?: readonly [word: string, description: string];
};

export type Flags = Readonly<Record<string, Flag>>;

type ValueOf<F extends Flag> = F extends { repeats: true } | { type: 'string[]' }
  ? string[]
  : F extends { word: readonly [infer Word, string] }
    ? boolean | Word
    : { string: string; number: number; boolean: boolean }[Exclude<F['type'], 'string[]'>];

export type Values<Of extends Flags> = { -readonly [Name in keyof Of]?: ValueOf<Of[Name]> };

/** What other tools call things. */
const INSTEAD = new Map([
  ['desc', "Write --sort 'EXPR desc'. "],
  ['descending', "Write --sort 'EXPR desc'. "],
  ['filter', 'Did you mean --where? '],
  ['no-header', 'Give the columns names, as in --header a,b,c. '],
]);

export function parseFlags<Of extends Flags>(
  command: string,
  args: readonly string[],
  flags: Of,
): { values: Values<Of>; files: string[] } {
  const known = new Map(Object.entries(flags));
  const options = Object.fromEntries(
    [...known].map(([name, { type, short }]) => [
      name,
      { type: type === 'boolean' ? type : 'string', ...(short && { short }) } as const,
    ]),
  );
  const values: Record<string, unknown> = {};
  const files: string[] = [];
  const { tokens } = parseArgs({ args: [...args], options, strict: false, tokens: true });
  for (let token = tokens.shift(); token; token = tokens.shift()) {
    if (token.kind === 'positional') files.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, value, inlineValue, rawName } = token;
    const flag = known.get(name);
    const word = flag?.word?.[0];
    const isWordNext = tokens[0]?.kind === 'positional' && tokens[0].value === word;
    if (word && (value === undefined ? isWordNext : !/^(?:true|false)$/.test(value))) {
      if (value === undefined) tokens.shift();
      else if (value !== word)
        throw new UsageError(`--${name} takes true, false or ${word}, but got ${quote(value)}.`);
      values[name] = word;
    } else if (flag) {
      const earlier = values[name];
      if (earlier !== undefined && !flag.repeats && ['string', 'number'].includes(flag.type))
        throw new UsageError(`--${name} was given twice. Keep one.`);
      // In `--where --limit 3`, the value has been forgotten.
      const text = !inlineValue && value?.startsWith('--') ? undefined : value;
      const converted = convert(name, flag, text, earlier);
      values[name] = flag.repeats ? [...((earlier as string[]) ?? []), converted] : converted;
    } else if (
      value === undefined &&
      name.startsWith('no-') &&
      known.get(name.slice(3))?.type === 'boolean'
    ) {
      values[name.slice(3)] = false;
    } else {
      const near =
        INSTEAD.get(name) ?? suggest(name, [...known.keys()]).replace(/"(\w+)"/g, '--$1');
      throw new UsageError(`There is no flag ${rawName}. ${near}See beamfuse ${command} --help.`);
    }
  }
  return { values: values as Values<Of>, files };
}

const NAME_WIDTH = 26;

export function helpOf(heading: string, flags: Flags): string {
  const lines = Object.entries(flags).map(([name, flag]) => {
    const isOn = flag.default === true;
    const value = flag.value ?? flag.choices?.join('|') ?? (flag.type === 'number' ? 'N' : 'TEXT');
    const usage =
      `${flag.short ? `-${flag.short}, ` : ''}--${isOn ? 'no-' : ''}${name}` +
      `${flag.type === 'boolean' ? '' : ` ${value}`}${flag.repeats ? '…' : ''}`;
    const gap = usage.length < NAME_WIDTH ? '' : `\n  ${' '.repeat(NAME_WIDTH)}`;
    const line = `  ${usage.padEnd(NAME_WIDTH)}${gap}${flag.description}`;
    if (!flag.word) return line;
    return `${line}\n  ${`--${name} ${flag.word[0]}`.padEnd(NAME_WIDTH)}${flag.word[1]}`;
  });
  return [`${heading}:`, ...lines].join('\n');
}
