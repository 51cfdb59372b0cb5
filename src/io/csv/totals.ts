// A spreadsheet's row of totals looks like any other row, and would double every sum.

import { quote } from '../../core/text.js';
import { withFile } from '../files.js';
import type { Input } from '../inputs.js';
import type { Scope } from '../scope.js';
import { isComment, type Dialect } from './dialect.js';

const TAIL_BYTES = 16 * 1024;
const LABEL = /^(grand |sub-?)?totals?:?$/i;

/** The first filled cell of the last line that has one. */
function lastLabel(text: string, dialect: Dialect): string | undefined {
  for (const line of text.split(/[\r\n]/).reverse()) {
    if (isComment(line, dialect)) continue;
    for (const cell of line.split(dialect.delimiter)) {
      const label = cell.replaceAll(dialect.quote, '').trim();
      if (label) return label;
    }
  }
  return undefined;
}

/** `input` is the last of its file. */
export function warnOfTotals({ file, data, layout }: Input, scope: Scope): void {
  // One warning for the run: a folder of reports would otherwise give one for each.
  if (!scope.isRun || scope.warnings.has('TOTALS_ROW')) return;
  const start = Math.max(data.offset, file.size - TAIL_BYTES);
  const tail = withFile(file, (open) => open.bytesAt(start, TAIL_BYTES)).toString();
  const label = lastLabel(tail, layout!);
  if (label === undefined || !LABEL.test(label)) return;
  scope.warn(
    'TOTALS_ROW',
    file.name,
    `its last row starts with ${quote(label)}, and is read as data. ` +
      'Pass skipFooter: 1 if it holds totals, or else skipFooter: 0',
    '',
  );
}
