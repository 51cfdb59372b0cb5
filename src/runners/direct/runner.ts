// The oracle and the baseline: one thread, no planner, no WebAssembly.

import type { ReadError } from '../../core/errors.js';
import type { ReadFormat } from '../../core/formats.js';
import { isBarrier } from '../../core/graph.js';
import { inOrder, type Pending, type Push } from '../../core/pending.js';
import { BadRow, rowParser } from '../../io/csv/rows.js';
import { faultAt } from '../../io/faults.js';
import type { Input } from '../../io/inputs.js';
import type { SkippedRows } from '../../io/skipped.js';
import { splitRecords, type RawRecord } from '../../io/splitter.js';
import { feedFromMain, paced } from '../feed-main.js';
import type { Runner } from '../runner.js';
import { runStreams } from './streams.js';

function chunkHandler(
  { file, layout }: Input,
  format: ReadFormat,
  skipped: SkippedRows,
  emit: Push,
): (records: RawRecord[]) => Pending {
  if (format.kind === 'text')
    return (records) => inOrder(records.length, (i) => emit(records[i]!.text));
  const parse = rowParser(format, layout!);
  return (records) => {
    const rows = parse(records.map(({ text }) => text));
    return inOrder(rows.length, (i) => {
      const row = rows[i];
      if (row instanceof BadRow) {
        const error = (): ReadError => faultAt(row.fault, file.name, records[i]!.line);
        if (!format.skipBadRows) throw error();
        skipped.addBad(1, error);
      } else if (row === 'empty') skipped.emptyRows++;
      else if (row !== 'blank') return emit(row);
      return undefined;
    });
  };
}

export const directRunner: Runner = {
  place(stages) {
    for (const { root, steps, placements } of stages) {
      for (const { id } of isBarrier(root) ? steps : [root, ...steps]) {
        placements.set(id, {
          backend: 'js-main',
          reason: 'the direct runner has no other backend',
        });
      }
    }
  },

  async feed({ root, steps, source }, run) {
    if (source.kind === 'streams') return runStreams(source.roots, [root, ...steps], run);
    if (source.kind !== 'files') return feedFromMain(root, run);
    const emit = paced(run.chain.outputs[root.id]!, run);
    const { format } = source;
    for (const input of source.inputs) {
      const handle = chunkHandler(input, format, run.skipped, emit);
      const splitting = {
        delimiter: input.layout?.delimiter,
        maxRecordBytes: format.maxRecordBytes,
      };
      let { offset } = input.data;
      for (const records of splitRecords(input.file, input.data, splitting)) {
        await handle(records);
        const reached = records.at(-1)?.nextOffset ?? offset;
        run.progress.advance(reached - offset);
        offset = reached;
        await run.pacer.pause();
      }
    }
  },
};
