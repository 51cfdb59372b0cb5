// The page that --report writes. It has no script, and loads nothing.

import { grouped, plural, printable } from '../core/text.js';
import type { StageOutline } from '../plan/shown-plan.js';
import { REPORT_STYLE } from './report-style.js';
import { duration, size } from './units.js';

export interface ReportedRun {
  stages: StageOutline[];
  milliseconds: number;
  badRows: number;
  spilledBytes: number;
}

type Step = StageOutline['steps'][number];

/** Between two rows of the page's grid. */
interface Edge {
  from: number;
  to: number;
}

const BACKENDS = {
  'wasm-compiled': 'WebAssembly compiled for the stage',
  wasm: 'prebuilt WebAssembly kernels',
  'js-worker': 'JavaScript on every thread',
  'js-main': 'JavaScript on the main thread',
};

const LANE_PIXELS = 12;

function escaped(text: string): string {
  return printable(text).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}

function stageRow({ from, record }: StageOutline, index: number, longest: number): string {
  const { milliseconds = 0, partitions = 0, partitionsOnWorkers, compiled } = record ?? {};
  const facts = [
    from && `from ${from.name}`,
    partitions > 0 && `${plural(partitions, 'partition')}, ${partitionsOnWorkers} on workers`,
    compiled && `${compiled.partitions} on compiled code`,
  ].filter(Boolean);
  const share = ((100 * milliseconds) / (longest || 1)).toFixed(1);
  return `<h3>Stage ${index + 1} <small>${escaped(facts.join(' · '))}</small></h3>
<span class="bar"><i style="width:${share}%"></i></span><b>${duration(milliseconds)}</b>`;
}

function stepRow(step: Step, { record, steps }: StageOutline): string {
  const { name, backend, reason, notes, rowsIn, rowsOut, rowsInJs } = step;
  const figure = (label: string, text: string): string =>
    `<span><small>${label}</small>${text}</span>`;
  const rows = (label: string, count: number | undefined): string =>
    figure(label, count === undefined ? '–' : grouped(count));
  const why = [
    ...(reason ? [reason] : []),
    ...(rowsInJs ? [`${plural(rowsInJs, 'row')} handed back to JavaScript`] : []),
  ];
  return [
    `<h4>${escaped(name)}</h4><em class="${backend}">${backend}</em>`,
    rows('rows in', rowsIn),
    rows('rows out', rowsOut),
    figure(steps.length > 1 ? 'shared time' : 'time', duration(record?.milliseconds ?? 0)),
    ...notes.map((note) => `<p>${escaped(note)}</p>`),
    ...why.map((text) => `<p class="reason">${escaped(text)}</p>`),
  ].join('');
}

/** An edge to the next row is a straight line. Others go round, each in the first lane that is free. */
function drawEdges(edges: readonly Edge[]): { html: string[]; lanes: number } {
  const lanes: Edge[][] = [];
  const html = edges
    .toSorted((a, b) => a.to - a.from - (b.to - b.from))
    .map((edge) => {
      const { from, to } = edge;
      if (to === from + 1) return `<div class="next" style="grid-row:${to}"></div>`;
      const isFree = (lane: Edge[]): boolean =>
        lane.every((other) => other.from === from || other.to < from || other.from > to);
      if (!lanes.some(isFree)) lanes.push([]);
      const lane = lanes.findIndex(isFree);
      lanes[lane]!.push(edge);
      return `<div class="edge" style="grid-row:${from}/${to};width:${(lane + 1.5) * LANE_PIXELS}px"></div>`;
    });
  return { html, lanes: lanes.length };
}

function drawPlan(stages: readonly StageOutline[]): string {
  const longest = Math.max(...stages.map(({ record }) => record?.milliseconds ?? 0));
  const rows: string[] = [];
  const add = (kind: string, html: string): number =>
    rows.push(`<div class="${kind}" style="grid-row:${rows.length + 1}">${html}</div>`);
  const edges: Edge[] = [];
  /** By step id, the row on which it was last drawn: a step after a Flatten is in several stages. */
  const places = new Map<number, number>();
  // Of the steps that others read, only a side input has no rows out.
  const views = new Set(
    stages.flatMap(({ steps }) =>
      steps.filter(({ rowsOut }) => rowsOut === undefined).map(({ id }) => id),
    ),
  );
  for (const [index, stage] of stages.entries()) {
    add('stage', stageRow(stage, index, longest));
    const feeds = (id: number): boolean =>
      id === stage.from?.id || views.has(id) || stage.steps.some((step) => step.id === id);
    for (const step of stage.steps) {
      const to = add(`step ${step.backend}`, stepRow(step, stage));
      for (const input of new Set(step.inputs))
        if (feeds(input) && places.has(input)) edges.push({ from: places.get(input)!, to });
      places.set(step.id, to);
    }
  }
  const { html, lanes } = drawEdges(edges);
  const gutter = lanes && (lanes + 0.5) * LANE_PIXELS;
  return `<div class="plan" style="--gutter:${gutter}px">\n${[...rows, ...html].join('\n')}\n</div>`;
}

/** `leftOut` counts the runs that are not drawn. */
export function reportPage(title: string, runs: readonly ReportedRun[], leftOut: number): string {
  const sections = runs.map(({ stages, milliseconds, badRows, spilledBytes }, index) => {
    const facts = [
      `${duration(milliseconds)} with planning`,
      badRows > 0 && plural(badRows, 'bad row'),
      spilledBytes > 0 && `${size(spilledBytes)} spilled`,
    ].filter(Boolean);
    const name = runs.length > 1 ? `Run ${index + 1}` : 'Run';
    return `<section><h2>${name} <small>${facts.join(' · ')}</small></h2>\n${drawPlan(stages)}</section>`;
  });
  const legend = Object.entries(BACKENDS).map(
    ([backend, meaning]) => `<li><em class="${backend}">${backend}</em> ${meaning}</li>`,
  );
  const missing = `<p>Not drawn: ${plural(leftOut, 'run')} that failed, stopped early or came after these.</p>`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${escaped(title)}</title>
<style>${REPORT_STYLE}</style>
</head>
<body>
<h1>beamfuse report</h1>
<code>${escaped(title)}</code>
<p>Time is measured by stage. The steps of a stage are fused and run together, so they share its time.
A step that is in several stages shows the rows of all. Under a step is the reason why it is not on a faster backend.</p>
${sections.join('\n')}
${leftOut > 0 ? missing : ''}
<ul>${legend.join('')}</ul>
</body>
</html>
`;
}
