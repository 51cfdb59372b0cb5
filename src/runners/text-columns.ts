// The columns that a run's steps read as text although they hold numbers: the warning of each, and
// the true cause when a sum refuses one.

import { StepError, type BeamfuseError } from '../core/errors.js';
import type { LogicalGraph, LogicalStep } from '../core/graph.js';
import { quote } from '../core/text.js';
import type { Warnings } from '../core/warnings.js';
import { refusedText } from '../exec/grouping/aggregators.js';
import {
  findTextColumns,
  numbersAsTextWarning,
  suspectColumns,
  type TextColumn,
} from '../io/csv/numbers-as-text.js';
import type { Reading } from '../io/reading.js';
import type { StageSource } from '../plan/stage.js';

interface Use {
  column: TextColumn;
  /** The names of the steps that take it for numbers to aggregate. */
  aggregating: ReadonlySet<string>;
}

function aggregates({ operation }: LogicalStep, read: readonly string[][], name: string): boolean {
  return (
    operation.kind === 'combine' &&
    operation.parts.some(
      (part) =>
        ['sum', 'mean', 'stddev', 'quantiles'].includes(part.kind) &&
        'select' in part &&
        part.select !== undefined &&
        read[part.select]!.includes(name),
    )
  );
}

export class TextColumns {
  readonly #uses: Use[] = [];

  /** It must come before the run, which uses up the samples. `sources` are by step id. */
  async find(
    graph: LogicalGraph,
    sources: ReadonlyMap<number, StageSource>,
    warnings: Warnings,
  ): Promise<void> {
    for (const [id, source] of sources) {
      if (source.kind !== 'files') continue;
      const { format } = source.reading;
      for (const use of await usesOf(graph, graph[id]!, source.reading)) {
        this.#uses.push(use);
        if (use.column.isNumeric && format.kind === 'csv' && !format.isCallerWarning)
          warnings.add('NUMBERS_AS_TEXT', numbersAsTextWarning(use.column));
      }
    }
  }

  /** A sum fails on a text column's first cell, which is most often a good number. This names the bad one. */
  explain(error: BeamfuseError): BeamfuseError {
    if (!(error instanceof StepError) || error.code !== 'INVALID_ELEMENT') return error;
    const refused = refusedText(error.message);
    if (!refused) return error;
    const holdsIt = ({ column }: Use): boolean =>
      [...column.cells].some((text) => quote(text) === refused.quoted.replace(/^" +| +"$/g, '"'));
    const direct = this.#uses.filter(({ aggregating }) => aggregating.has(error.step));
    const { column } = direct.find(holdsIt) ?? direct[0] ?? this.#uses.find(holdsIt) ?? {};
    if (!column) return error;
    const problem =
      `${refused.expectation}, but got text. ${column.cause}, so the column is read as text.\n` +
      `Pass ${column.remedy} to read numbers.`;
    return new StepError(error.code, error.step, problem);
  }
}

async function usesOf(graph: LogicalGraph, read: LogicalStep, reading: Reading): Promise<Use[]> {
  const suspects = await suspectColumns(reading);
  if (suspects.length === 0) return [];
  const steps = [...(await import('../plan/row-flow.js')).columnsRead(graph, read, suspects)];
  const names = [...new Set(steps.flatMap(([, columns]) => columns.flat()))];
  return (await findTextColumns(reading, names)).map((column) => ({
    column,
    aggregating: new Set(
      steps.flatMap(([step, columns]) => (aggregates(step, columns, column.name) ? step.name : [])),
    ),
  }));
}
