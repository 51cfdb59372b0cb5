// Finds where a range ends without running any step, so that the next task need not guess.

import { withFile } from '../../../io/files.js';
import { LineCounter, nextLineStart } from '../../../io/lines.js';
import type { Scope } from '../../../io/scope.js';
import type { FileRange } from '../../../kernel/batches.js';
import { recordEndFinder } from '../../../kernel/record-ends.js';
import type { RangePart, RemoteStage, Report, Task } from '../task.js';
import { Ranges } from './ranges.js';

function lineEnd({ input, limit }: FileRange): number {
  return withFile(input.file, (open) => nextLineStart(open, limit - 1));
}

export async function scanRange(
  stage: RemoteStage,
  part: RangePart,
  wanted: Task['scan'],
  scope: Scope,
  report: Report,
): Promise<void> {
  const findEnd = stage.spec.format!.kind === 'csv' ? recordEndFinder(stage.spec.format!) : lineEnd;
  let lines = 0;
  report.end = await new Ranges(stage, scope, {
    begin: (start) => (report.start = start),
    read(range) {
      const end = findEnd(range);
      if (wanted === 'lines')
        lines += new LineCounter(range.input.file, { offset: range.start, line: 0 }).linesAt([
          end,
        ])[0]!;
      return end;
    },
  }).readRange(part);
  report.lines = lines;
}
