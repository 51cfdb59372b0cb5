// Finds a file's header, and from it the delimiter and the place of each declared column.

import { ReadError } from '../../core/errors.js';
import type { CsvFormat } from '../../core/formats.js';
import { suggest } from '../../core/near-matches.js';
import { quote } from '../../core/text.js';
import type { InputFile } from '../files.js';
import { splitRecords, type Position, type RawRecord } from '../splitter.js';
import { inspectQuotes, splitFields } from './fields.js';
import { matchNames, uniqueNames } from './names.js';

export interface CsvLayout {
  delimiter: string;
  names: string[];
  /** For each declared column, its place in `names`. */
  fields: number[];
  /** The rows above the header that were skipped. */
  titles: string[];
}

interface Header {
  data: Position;
  layout: CsvLayout;
}

/** A record that could be the header. */
interface Candidate {
  record: RawRecord;
  delimiter: string;
  names: string[];
  filled: number;
  matches: number[][];
  flawed: boolean;
  above: Candidate[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLES = 30;
const MAX_LISTED = 30;

function* candidates(
  file: InputFile,
  from: Position,
  format: CsvFormat,
  delimiter: string,
): Generator<Candidate> {
  const wanted = format.columns.map(({ name }) => name);
  const above: Candidate[] = [];
  for (const records of splitRecords(file, from, { ...format, delimiter })) {
    for (const record of records) {
      if (record.text === '') continue;
      const flawed = inspectQuotes(record.text, delimiter).flawed !== undefined;
      const fields = flawed
        ? record.text.split(delimiter)
        : splitFields([record.text], delimiter)[0]!;
      const filled = fields.filter((field) => field.trim() !== '').length;
      if (filled === 0) continue;
      const names = uniqueNames(fields);
      const matches = matchNames(wanted, names);
      const candidate = { record, delimiter, names, filled, matches, flawed, above: [...above] };
      yield candidate;
      if (above.push(candidate) > MAX_TITLES) return;
    }
  }
}

function found({ matches }: Candidate): number {
  return matches.filter((places) => places.length > 0).length;
}

function onlyTitlesAbove({ above, filled }: Candidate, format: CsvFormat): boolean {
  if (format.skipLines !== undefined) return above.length === 0;
  return above.every((title) => title.filled * 2 <= filled || /^sep=.$/.test(title.record.text));
}

/** The place of each declared column, or an error about the first that has none or several. */
function placeColumns(
  where: { file: string; line?: number },
  names: string[],
  format: CsvFormat,
): number[] {
  const wanted = format.columns.map(({ name }) => name);
  return matchNames(wanted, names).map((places, index) => {
    const column = wanted[index]!;
    if (places.length === 1) return places[0]!;
    const listed = (places.length ? places.map((i) => names[i]!) : names).map(quote);
    const list = listed.slice(0, MAX_LISTED).join(', ') + (listed.length > MAX_LISTED ? ', …' : '');
    const [reason, advice] = places.length
      ? [`column ${quote(column)} could be any of ${list}`, 'Spell it as the file does.']
      : [
          `there is no column ${quote(column)}`,
          `${suggest(column, names)}The columns are ${list}. ` +
            'If those are not the names, pass delimiter, skipLines or header.',
        ];
    throw new ReadError('UNKNOWN_COLUMN', { ...where, column, reason }, advice);
  });
}

function toHeader(file: InputFile, candidate: Candidate, format: CsvFormat): Header {
  const { record, delimiter, names, above } = candidate;
  const where = { file: file.name, line: record.line };
  if (candidate.flawed) {
    const details = {
      ...where,
      text: record.text,
      reason: 'the header has text after a closing quote',
    };
    throw new ReadError('BAD_ROW', details, 'Mend the header, or pass the right delimiter.');
  }
  const fields = placeColumns(where, names, format);
  if (!onlyTitlesAbove(candidate, format)) {
    throw new ReadError(
      'UNKNOWN_COLUMN',
      { ...where, reason: 'the column names are here, under rows that may be data' },
      `To skip those rows, pass skipLines: ${record.line - 1}.`,
    );
  }
  return {
    data: { offset: record.nextOffset, line: record.nextLine },
    layout: { delimiter, names, fields, titles: above.map((title) => title.record.text) },
  };
}

function looksLikeTitle({ filled, names }: Candidate): boolean {
  return filled === 1 || filled * 2 <= names.length;
}

/** The first rows under each delimiter, until one that has all the declared names and is no title. */
function gatherCandidates(file: InputFile, from: Position, format: CsvFormat): Candidate[] {
  const seen: Candidate[] = [];
  let firstError: unknown;
  for (const delimiter of format.delimiter === undefined ? DELIMITERS : [format.delimiter]) {
    try {
      for (const candidate of candidates(file, from, format, delimiter)) {
        seen.push(candidate);
        if (
          found(candidate) < format.columns.length ||
          candidate.flawed ||
          looksLikeTitle(candidate)
        )
          continue;
        if (candidate.above.length === 0) return seen;
        break;
      }
    } catch (error) {
      // Under the wrong delimiter, quotes may look unclosed.
      firstError ??= error;
    }
  }
  if (firstError && !seen.some((candidate) => found(candidate) > 0)) throw firstError;
  return seen;
}

/** The first record with the most declared names. */
function bestCandidate(file: InputFile, from: Position, format: CsvFormat): Candidate | undefined {
  const [best, ...others] = gatherCandidates(file, from, format).sort(
    (a, b) =>
      found(b) - found(a) ||
      Number(a.flawed) - Number(b.flawed) ||
      a.record.line - b.record.line ||
      b.filled - a.filled,
  );
  const rival = others.find(
    (other) =>
      found(other) === format.columns.length &&
      other.record.line > best!.record.line &&
      onlyTitlesAbove(other, format),
  );
  if (!rival) return best;
  const [first, second] = [best!.record.line, rival.record.line];
  throw new ReadError(
    'UNKNOWN_COLUMN',
    {
      file: file.name,
      line: first,
      reason: `this could be the header, or a title above one on line ${second}`,
    },
    `Pass skipLines: ${first - 1} or skipLines: ${second - 1}.`,
  );
}

export function readHeader(file: InputFile, from: Position, format: CsvFormat): Header {
  const candidate = format.names ? undefined : bestCandidate(file, from, format);
  if (candidate) return toHeader(file, candidate, format);
  // Either the names were given, or the file holds nothing to read.
  const names = uniqueNames(format.names ?? format.columns.map(({ name }) => name));
  const fields = placeColumns({ file: file.name }, names, format);
  const data = format.names ? from : { offset: file.size, line: from.line };
  return { data, layout: { delimiter: format.delimiter ?? ',', names, fields, titles: [] } };
}
