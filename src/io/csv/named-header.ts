// Finds the header, and so the delimiter, by the names of the declared columns.

import { ReadError } from '../../core/errors.js';
import { matchNames, uniqueNames } from './names.js';
import {
  MAX_TITLES,
  attempt,
  isAboveNames,
  topRows,
  type Heading,
  type Top,
  type TopRow,
} from './top.js';

interface Candidate extends Heading {
  /** How many declared names it has. */
  found: number;
}

function onlyTitlesAbove({ header, titles }: Heading, { format }: Top): boolean {
  if (format.skipLines !== undefined) return titles.length === 0;
  return titles.every((title) => isAboveNames(title, header));
}

function looksLikeTitle({ filled, fields }: TopRow): boolean {
  return filled === 1 || filled * 2 <= fields.length;
}

/** The first rows under each delimiter, until one that has all the names and is no title. */
function gather(top: Top, delimiters: readonly string[], wanted: readonly string[]): Candidate[] {
  const seen: Candidate[] = [];
  let firstError: unknown;
  for (const delimiter of delimiters) {
    let isPlain = false;
    const error = attempt(() => {
      const above: TopRow[] = [];
      for (const header of topRows(top, delimiter, MAX_TITLES + 1)) {
        const matches = matchNames(wanted, uniqueNames(header.fields), header.fields);
        const found = matches.filter((places) => places.length > 0).length;
        seen.push({ header, titles: [...above], found });
        if (found === wanted.length && !header.flawed && !looksLikeTitle(header))
          return void (isPlain = above.length === 0);
        above.push(header);
      }
    });
    if (isPlain) return seen;
    firstError ??= error;
  }
  if (firstError && !seen.some(({ found }) => found > 0)) throw firstError;
  return seen;
}

/** The first record with the most of the names. */
export function findByNames(
  top: Top,
  delimiters: readonly string[],
  wanted: readonly string[],
): Heading | undefined {
  const lineOf = ({ header }: Heading): number => header.record.line;
  const [best, ...others] = gather(top, delimiters, wanted).sort(
    (a, b) =>
      b.found - a.found ||
      Number(a.header.flawed) - Number(b.header.flawed) ||
      lineOf(a) - lineOf(b) ||
      b.header.filled - a.header.filled,
  );
  if (!best) return undefined;
  const line = lineOf(best);
  const refuse = (reason: string, advice: string): never => {
    throw new ReadError('UNKNOWN_COLUMN', { file: top.file.name, line, reason }, advice);
  };
  const rival = others.find(
    (other) => other.found === wanted.length && lineOf(other) > line && onlyTitlesAbove(other, top),
  );
  if (rival) {
    refuse(
      `this could be the header, or a title above one on line ${lineOf(rival)}`,
      `Pass skipLines: ${line - 1} or skipLines: ${lineOf(rival) - 1}.`,
    );
  }
  if (best.found === wanted.length && !best.header.flawed && !onlyTitlesAbove(best, top)) {
    refuse(
      'the column names are here, under rows that may be data',
      `To skip those rows, pass skipLines: ${line - 1}.`,
    );
  }
  return best;
}
