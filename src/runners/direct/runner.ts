// The oracle and the baseline: one thread, no planner, no WebAssembly.

import { isBarrier } from '../../core/graph.js';
import { inOrder, type Pending } from '../../core/pending.js';
import { doubtOf } from '../../io/csv/doubts.js';
import { faultAt } from '../../io/faults.js';
import { parserOf, splittingOf, type Input } from '../../io/inputs.js';
import { BadRow, NoRow } from '../../io/parsed.js';
import type { Reading } from '../../io/reading.js';
import { splitRecords, type RawRecord } from '../../io/splitter.js';
import { rowsOf } from '../../core/records.js';
import type { Stage, TableSource } from '../../plan/stage.js';
import { routeBadRow } from '../bad-rows.js';
import { feedSource } from '../feed-source.js';
import type { RunContext, Runner } from '../runner.js';
import { runStreams } from './streams.js';

async function readInput(
  input: Input,
  { format }: Reading,
  stage: Stage,
  run: RunContext,
): Promise<void> {
  const { file, data, layout } = input;
  const emit = run.chain.environment.paced(run.chain.outputs[stage.root.id]!);
  const parse = parserOf(format, input);
  const handle = (row: unknown, { text, line }: RawRecord): Pending => {
    if (row === NoRow.EMPTY) run.skipped.emptyRows++;
    if (row instanceof NoRow) return undefined;
    const isBad = row instanceof BadRow;
    if (isBad && (format.onBadRow === 'fail' || row.isFatal)) throw faultAt(row.fault, file, line);
    const doubt = layout && doubtOf(text, layout);
    if (doubt) run.skipped.doubt(doubt, stage.root.id, file.name, line);
    if (!isBad) return emit(row);
    if (format.onBadRow === 'route') routeBadRow(stage, run, row.fault, file.name, line);
    else run.skipped.skip(1, () => faultAt(row.fault, file, line));
    return undefined;
  };
  let { offset } = data;
  for (const records of splitRecords(file, data, splittingOf(format, layout))) {
    const rows = parse(records.map(({ text }) => text));
    await inOrder(rows.length, (i) => handle(rows[i], records[i]!));
    const reached = records.at(-1)?.nextOffset ?? offset;
    run.progress.advance(file.bytes ? 0 : reached - offset);
    offset = reached;
    await run.pacer.pause();
  }
}

const TABLE_ROWS = 1024;

async function readTable({ table }: TableSource, stage: Stage, run: RunContext): Promise<void> {
  const emit = run.chain.environment.paced(run.chain.outputs[stage.root.id]!);
  const read = table.read(table.columns);
  for (let cells = read(TABLE_ROWS); cells; cells = read(TABLE_ROWS)) {
    const rowAt = rowsOf(cells);
    await inOrder(cells.length, (row) => emit(rowAt(row)));
    run.progress.advance(0);
  }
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

  async feed(stage, run) {
    const { root, steps, source } = stage;
    if (source.kind === 'streams') return runStreams(source.roots, [root, ...steps], run);
    if (source.kind === 'table') return readTable(source, stage, run);
    if (source.kind !== 'files') return feedSource(root, run);
    const { reading } = source;
    for (let index = 0; index < reading.inputs.length || !reading.isComplete;) {
      if (index === reading.inputs.length) await reading.loadMore();
      else await readInput(reading.inputs[index++]!, reading, stage, run);
      reading.release(index);
    }
    if (reading.failure) throw reading.failure.error;
  },
};
