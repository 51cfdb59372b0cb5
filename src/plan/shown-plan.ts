// A plan as text, as a diagram and as plain data.

import { grouped, plural, printable } from '../core/text.js';
import { blamedBy, costliestLines, type Costliest } from './costliest.js';
import type { Plan, PlanStep } from './plan.js';
import { sourceNotes } from './source-notes.js';
import type { Stage, StageRecord } from './stage.js';

export interface PlanParts {
  stages: readonly Stage[];
  records?: readonly StageRecord[];
  costliest?: Costliest | undefined;
  /** By step id, with the ids of their inputs. */
  steps: ReadonlyMap<number, { step: PlanStep; inputs: readonly number[] }>;
}

/** A stage as plain data, for drawing. */
export interface StageOutline {
  /** The grouping whose results it starts from, unless it starts from a source. */
  from: { id: number; name: string } | undefined;
  record: StageRecord | undefined;
  steps: (PlanStep & { id: number; inputs: readonly number[]; notes: readonly string[] })[];
}

function heading(stage: Stage, index: number, record: StageRecord | undefined): string {
  const from = stage.placements.has(stage.root.id) ? '' : `, from ${stage.root.name}`;
  if (!record) return `Stage ${index + 1}${from}`;
  const { milliseconds, partitions, partitionsOnWorkers, compiled } = record;
  const spread = partitions
    ? `, ${plural(partitions, 'partition')}, ${partitionsOnWorkers} on workers`
    : '';
  const code = compiled
    ? `, ${compiled.partitions} on ${compiled.fromCache ? 'cached' : 'newly compiled'} code`
    : '';
  return `Stage ${index + 1}${from} (${Math.round(milliseconds)} ms${spread}${code})`;
}

function counts({ rowsIn, rowsOut, rowsInJs }: PlanStep): string {
  const labelled = [
    [rowsIn, 'in'],
    [rowsOut, 'out'],
    [rowsInJs, 'in JS'],
  ] as const;
  return labelled
    .flatMap(([count, label]) => (count === undefined ? [] : `${grouped(count)} ${label}`))
    .join(', ');
}

function toText(
  { stages, records, steps, costliest }: PlanParts,
  notesOfSources: string[][],
): string {
  const width = Math.max(0, ...[...steps.values()].map(({ step }) => step.name.length));
  const backendWidth = Math.max(9, ...[...steps.values()].map(({ step }) => step.backend.length));
  const lines = stages.flatMap((stage, index) => {
    const body = [...stage.placements].flatMap(([id, { backend, reason }]) => {
      const step = steps.get(id)?.step;
      if (!step) return [];
      const notes = [
        ...(id === stage.root.id ? notesOfSources[index]! : []),
        // The step that is at fault has the reason.
        ...(reason && !blamedBy(reason) ? [reason] : []),
      ];
      const line = `  ${step.name.padEnd(width)}  ${backend.padEnd(backendWidth)}  ${counts(step)}`;
      return [line.trimEnd(), ...notes.map((note) => `      ${note}`)];
    });
    const source =
      stage.generated
        ?.trimEnd()
        .split('\n')
        .map((line) => `    | ${line}`.trimEnd()) ?? [];
    return body.length > 0 ? [heading(stage, index, records?.[index]), ...body, ...source] : [];
  });
  return [...(costliest ? [...costliestLines(costliest), ''] : []), ...lines]
    .map(printable)
    .join('\n');
}

function toMermaid({ steps }: PlanParts): string {
  // Entity codes keep a name from being read as Mermaid or as HTML.
  const label = (text: string): string =>
    text.replace(/[^\p{L}\p{N} ./-]/gu, (c) => `#${c.codePointAt(0)};`);
  const stages = new Set([...steps.values()].map(({ step }) => step.stage));
  const boxes = [...stages].flatMap((stage) => [
    `  subgraph stage${stage}["Stage ${stage}"]`,
    ...[...steps]
      .filter(([, { step }]) => step.stage === stage)
      .map(([id, { step }]) => `    step${id}["${label(step.name)}<br/>${step.backend}"]`),
    '  end',
  ]);
  const arrows = [...steps].flatMap(([id, { inputs }]) =>
    inputs.map((from) => `  step${from} --> step${id}`),
  );
  return ['flowchart TD', ...boxes, ...arrows].join('\n');
}

export class ShownPlan implements Plan {
  readonly steps: readonly PlanStep[];
  readonly sources: Plan['sources'];
  readonly #parts: PlanParts;
  readonly #notes: string[][];

  constructor(parts: PlanParts) {
    this.#notes = parts.stages.map(sourceNotes);
    // A plan may outlive its run, and must not keep a stream's blocks.
    this.#parts = {
      ...parts,
      stages: parts.stages.map(
        ({ root, placements, generated }) => ({ root, placements, generated }) as Stage,
      ),
    };
    this.sources = parts.stages.flatMap(({ generated }, index) =>
      generated ? { stage: index + 1, source: generated } : [],
    );
    this.steps = [...parts.steps.values()].map(({ step }) => step);
  }

  toString(): string {
    return toText(this.#parts, this.#notes);
  }

  outline(): StageOutline[] {
    const { stages, records, steps } = this.#parts;
    return stages.map(({ root, placements }, index) => ({
      from: placements.has(root.id) ? undefined : { id: root.id, name: root.name },
      record: records?.[index],
      steps: [...placements].flatMap(([id, { backend, reason }]) => {
        const shown = steps.get(id);
        const notes = id === root.id ? this.#notes[index]! : [];
        return shown ? { ...shown.step, backend, reason, id, inputs: shown.inputs, notes } : [];
      }),
    }));
  }

  toMermaid(): string {
    return toMermaid(this.#parts);
  }
}
