// Finds a file's delimiter and its names.

import { ReadError } from '../../core/errors.js';
import { isDelimiter } from '../../core/formats.js';
import { NeedsMore, withFile, type InputFile } from '../files.js';
import { nextLineStart, type Position } from '../lines.js';
import type { CsvLayout } from './layout.js';
import { hasOpeningQuote } from './literal-quotes.js';
import { findByNames } from './named-header.js';
import { uniqueNames } from './names.js';
import { withRowNames } from './row-names.js';
import { delimiterForWidth, delimiterOfOneColumn, findByShape } from './sniff-header.js';
import { withQuoting } from './sniff-quoting.js';
import { DELIMITERS, dialectOf, type Top } from './top.js';

export interface Header {
  data: Position;
  /** Its `fields` and its spelling are still to be found. It has no names if the file holds nothing. */
  layout: CsvLayout;
}

/** Excel's first line, which names the delimiter. */
function readSepLine(
  file: InputFile,
  from: Position,
): { text: string; delimiter: string; next: Position } | undefined {
  return withFile(file, (open) => {
    const head = open.bytesAt(from.offset, 1024).toString('latin1');
    const match = /^("?)sep=([^\r\n])\1[,;\t]*(?=[\r\n]|$)/i.exec(head);
    if (!match || !isDelimiter(match[2])) return undefined;
    const next = { offset: nextLineStart(open, from.offset), line: from.line + 1 };
    if (next.offset === file.size && file.isPartial) throw new NeedsMore();
    return { text: match[0], delimiter: match[2], next };
  });
}

function refuseWebPage(file: InputFile, { offset }: Position): void {
  const head = withFile(file, (open) => open.bytesAt(offset, 256)).toString('latin1');
  if (!/^\s*<(?:!doctype html|html[\s>]|\?xml )/i.test(head)) return;
  const advice =
    'A link may have led to a sign-in or preview page. Get the file itself, or export it as CSV.';
  throw new ReadError(
    'READ_FAILED',
    { file: file.name, reason: 'the file is HTML or XML' },
    advice,
  );
}

function findHeader(given: Top, wanted: readonly string[]): Header {
  const { file, format, start, from } = given;
  const sep = readSepLine(file, from);
  const top = sep ? { ...given, from: sep.next } : given;
  const skipped = from.offset > start.offset ? readSepLine(file, start) : undefined;
  const known = format.delimiter ?? (sep ?? skipped)?.delimiter;
  const usual = DELIMITERS.filter(
    (one) => ![format.quote, format.escape, format.comment?.[0]].includes(one),
  );
  const delimiters = known ? [known] : usual;
  const mayBeUnquoted = !format.isQuoteGiven && !format.escape && !format.skipInitialSpace;
  const layoutOf = (
    delimiter: string,
    names: readonly string[],
    titles: string[] = [],
  ): CsvLayout => ({
    ...dialectOf(format, delimiter),
    names: uniqueNames(names),
    written: names,
    fields: [],
    titles: sep ? [sep.text, ...titles] : titles,
    doubtsQuotes: delimiter === '\t' && names.length > 1 && mayBeUnquoted,
  });
  if (format.names) {
    const delimiter = delimiterForWidth(top, delimiters, format.names.length);
    return { data: top.from, layout: layoutOf(delimiter, format.names) };
  }

  // The names outrank a sep= line that is wrong.
  const tried = format.delimiter ? delimiters : [...new Set([...delimiters, ...usual])];
  const found = wanted.length > 0 ? findByNames(top, tried, wanted) : findByShape(top, delimiters);
  if (!found)
    return { data: { ...top.from, offset: file.size }, layout: layoutOf(delimiters[0]!, []) };
  const heading = withRowNames(top, found, delimiters);
  const { record, fields, flawed } = heading.header;
  if (flawed) {
    const reason = 'the header has text after a closing quote';
    const details = { file: file.name, line: record.line, text: record.text, reason };
    throw new ReadError(
      'BAD_ROW',
      details,
      "Mend the header, pass the right delimiter, or pass quote: '' if quotes are plain text.",
    );
  }
  const delimiter =
    !known && fields.length === 1
      ? delimiterOfOneColumn(top, heading.header)
      : heading.header.delimiter;
  const titles = heading.titles.map((title) => title.record.text);
  return {
    data: { offset: record.nextOffset, line: record.nextLine },
    layout: {
      ...layoutOf(delimiter, fields, titles),
      headerLine: record.line,
      doubt: heading.doubt,
      hasRowNames: heading !== found,
      ...(hasOpeningQuote(record.text) && { doubtsQuotes: false }),
    },
  };
}

/** `wanted` are names that the header is known to have. */
export function readHeader(given: Top, wanted: readonly string[]): Header {
  refuseWebPage(given.file, given.start);
  return withQuoting(given, (top) => findHeader(top, wanted));
}
