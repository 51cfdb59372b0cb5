// Where to cut a file. For text the answer is exact. For CSV it is a guess, since a line end may
// lie inside quotes; the scheduler checks each guess against the partition before it.

import type { Dialect } from './csv/dialect.js';
import type { OpenFile } from './files.js';
import { nextLineStart } from './lines.js';

const LOOK_BYTES = 16 * 1024;

/** Whether the text seems to start inside quotes, going by its first telling quote. */
function startsQuoted(text: string, delimiter: string): boolean {
  const separates = (at: number): boolean => `${delimiter}\r\n`.includes(text[at] ?? '\n');
  let flipped = false;
  for (const { 0: run, index } of text.matchAll(/"+/g)) {
    if (run.length % 2 === 0) continue;
    const couldOpen = separates(index - 1);
    const couldClose = separates(index + run.length);
    if (couldOpen !== couldClose) return couldClose !== flipped;
    if (couldOpen) flipped = !flipped;
  }
  return false;
}

/** The likely start of the first record at or after `offset`, which is above 0. */
export function guessRecordStart(open: OpenFile, offset: number, dialect?: Dialect): number {
  const lineStart = nextLineStart(open, offset - 1);
  if (!dialect?.quote) return lineStart;
  const { delimiter, quote, escape } = dialect;
  const bytes = open.bytesAt(lineStart, LOOK_BYTES);
  if (!bytes.includes(quote)) return lineStart;
  // As the usual dialect would have it, at the same length.
  let text = bytes.toString('latin1');
  if (escape) text = text.replaceAll(escape + escape, 'xx').replaceAll(escape + quote, 'xx');
  if (quote !== '"') text = text.replaceAll('"', 'x').replaceAll(quote, '"');
  if (dialect.skipInitialSpace)
    text = text.replace(/ +"?/g, (run, at: number) =>
      run.endsWith('"') && `${delimiter}\r\n`.includes(text[at - 1] ?? '\n')
        ? run.replaceAll(' ', () => delimiter)
        : run,
    );
  if (!startsQuoted(text, delimiter)) return lineStart;
  let quoted = true;
  for (const { 0: mark, index } of text.matchAll(/["\r\n]/g)) {
    if (mark === '"') quoted = !quoted;
    else if (!quoted) return nextLineStart(open, lineStart + index);
  }
  return lineStart;
}
