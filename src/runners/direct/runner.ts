// The oracle and the baseline: one thread, no planner, no WebAssembly.

import type { ReadFormat } from '../../core/formats.js';
import { isGrouping } from '../../core/graph.js';
import { inOrder, type Pending, type Push } from '../../core/pending.js';
import { BadRow, rowParser } from '../../io/csv/rows.js';
import { faultAt } from '../../io/faults.js';
import type { Input } from '../../io/inputs.js';
import type { SkippedRows } from '../../io/skipped.js';
import { splitRecords, type RawRecord } from '../../io/splitter.js';
import { feedFromMain, paced } from '../feed-main.js';
import type { Runner } from '../runner.js';

function recordHandler(
  { file, layout }: Input,
  format: ReadFormat,
  skipped: SkippedRows,
  emit: Push,
): (record: RawRecord) => Pending {
  if (format.kind === 'text') return ({ text }) => emit(text);
  const parse = rowParser(format, layout!);
  return ({ text, line }) => {
    const row = parse(text);
    if (row instanceof BadRow) {
      if (!format.skipBadRows) throw faultAt(row.fault, file.name, line);
      skipped.addBad(1, () => faultAt(row.fault, file.name, line));
    } else if (row === 'empty') skipped.emptyRows++;
    else if (row !== 'blank') return emit(row);
    return undefined;
  };
}

export const directRunner: Runner = {
  place(stages) {
    for (const { root, steps, placements } of stages) {
      for (const { id } of isGrouping(root) ? steps : [root, ...steps]) {
        placements.set(id, {
          backend: 'js-main',
          reason: 'the direct runner has no other backend',
        });
      }
    }
  },

  async feed({ root, source }, run) {
    if (source.kind !== 'files') return feedFromMain(root, run);
    const emit = paced(run.chain.outputs[root.id]!, run);
    const { format } = source;
    for (const input of source.inputs) {
      const handle = recordHandler(input, format, run.skipped, emit);
      const splitting = {
        delimiter: input.layout?.delimiter,
        maxRecordBytes: format.maxRecordBytes,
      };
      for (const records of splitRecords(input.file, input.data, splitting)) {
        await inOrder(records.length, (index) => handle(records[index]!));
        await run.pacer.pause();
      }
    }
  },
};
