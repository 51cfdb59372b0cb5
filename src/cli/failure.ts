// An error to a message and an exit status.

import { BeamfuseError, ReadError, StepError, messageOf } from '../core/errors.js';
import { complain, exit } from './terminal.js';

/** A mistake in the command line. */
export class UsageError extends Error {}

export function forShell(word: string): string {
  return /^[\w./:=,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** The engine's advice names options as a program writes them. */
const ADVICE: readonly [RegExp, (...parts: string[]) => string][] = [
  [
    /columns: \{ ("(?:[^"\\]|\\.)*"): '(\w+\??)' \} with keepOthers: true/g,
    (_, name, type) => `--columns ${forShell(`${JSON.parse(name!)}=${type}`)} --keepOthers`,
  ],
  [/^The option (\w+) of [\w.]+/g, (_, name) => `--${name}`],
  [/^The options (\w+) and (\w+) of [\w.]+/g, (_, a, b) => `--${a} and --${b}`],
  [
    /\b(onBadRow|decimal|thousands|dateFormat|encoding|skipLines|delimiter|header|quote|surplusFields|skipFooter|runner): ('[^']*'|"'"|\d+|true)/g,
    (_, name, value) => `--${name} ${value!.replace(/^'(\w+)'$/, '$1')}`,
  ],
  [
    /\b(rowNames|skipInitialSpace): (true|false)/g,
    (_, name, on) => `--${on === 'true' ? '' : 'no-'}${name}`,
  ],
  [/\bescape: '\\\\'/g, () => "--escape '\\'"],
  [/pass delimiter, skipLines or header/g, () => 'pass --delimiter, --skipLines or --header'],
  [/\bheader: \[names\]/g, () => '--header NAME,…'],
  [/Read it with ParquetIO\.read/g, () => 'Pass --inputFormat parquet'],
  [/Declare the column as '(\w+)'/g, (_, type) => `Pass --keepOthers and --columns NAME=${type}?`],
  [/\bescapeFormulas: (true|false)/g, (_, on) => `--${on === 'true' ? '' : 'no-'}escapeFormulas`],
  [/\binfer: 'loose'/g, () => '--infer loose'],
  [
    /\bnullValues: (\[".*?"\])(?= |,|\.|$)/g,
    (_, list) => `--nullValues ${forShell((JSON.parse(list!) as string[]).join())}`,
  ],
  [/ in nullValues\b/g, () => ' in --nullValues'],
  [/, and counted in result\.badRows/g, () => ''],
];

export function inFlags(advice: string): string {
  return ADVICE.reduce((text, [pattern, reword]) => text.replace(pattern, reword), advice);
}

function explained(error: unknown): string {
  if (error instanceof UsageError) return error.message;
  if (error instanceof ReadError) return error.message.replace(/\n.*/s, inFlags);
  if (error instanceof StepError)
    return error.code === 'INVALID_ELEMENT'
      ? error.message.replace(/\n.*/s, inFlags)
      : error.message;
  if (error instanceof BeamfuseError) return inFlags(error.message);
  // Nothing that a user did should come this far, so the stack is worth having.
  return error instanceof Error ? (error.stack ?? error.message) : messageOf(error);
}

export function fail(error: unknown): Promise<never> {
  const code = error instanceof BeamfuseError ? error.code : undefined;
  if (code !== 'CANCELLED') complain(explained(error));
  return exit(error instanceof UsageError || code === 'INVALID_ARGUMENT' ? 2 : 1);
}
