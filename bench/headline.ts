// The workloads side by side, as a table and as a chart.

import { markdown, median, peak, spread, type Results } from './measure.js';
import { WORKLOADS } from './workloads.js';

export interface Comparison {
  suite: string;
  results: Results;
}

const NAMES: Record<string, string> = { duckdb: 'DuckDB', polars: 'Polars', udsv: 'uDSV' };

/** Of Polars' two engines, the faster stands for it. */
function peersOf({ suite, results }: Comparison): Map<string, number> {
  const times = new Map<string, number>();
  for (const peer of WORKLOADS[suite]!.peers.filter((name) => results.has(name))) {
    const name = NAMES[peer.split('-')[0]!]!;
    times.set(name, Math.min(times.get(name) ?? Infinity, median(results.get(peer)!)));
  }
  return times;
}

/** Over the faster engine. The hand-written loop counts only where no engine can do the job. */
function leadOf(comparison: Comparison): { peer: string; lead: number } {
  const times = peersOf(comparison);
  if (times.size > 1) times.delete(NAMES.udsv!);
  const [[peer, seconds] = ['none', NaN]] = [...times].sort(([, a], [, b]) => a - b);
  return { peer, lead: seconds / median(comparison.results.get('beamfuse')!) };
}

export function headlineTable(comparisons: readonly Comparison[]): string {
  const others = [...Object.values(NAMES), 'direct', 'read-only'];
  const rows = comparisons.map((comparison) => {
    const { lead } = leadOf(comparison);
    const { suite, results } = comparison;
    const own = results.get('beamfuse')!;
    const times = peersOf(comparison);
    for (const name of others) if (results.has(name)) times.set(name, median(results.get(name)!));
    return [
      `\`${suite}\`: ${WORKLOADS[suite]!.title}`,
      Number.isNaN(lead) ? 'no peer ran' : `**${lead.toFixed(2)}×**`,
      `${median(own).toFixed(2)} (${spread(own)})`,
      peak(own, 'peakBytes'),
      ...others.map((name) => times.get(name)?.toFixed(2) ?? ''),
    ];
  });
  const logs = comparisons
    .map((comparison) => Math.log(leadOf(comparison).lead))
    .filter((log) => !Number.isNaN(log));
  const mean = Math.exp(logs.reduce((sum, log) => sum + log, 0) / logs.length);
  const header = ['Job', 'Lead', 'beamfuse, seconds', 'Its peak memory', ...others];
  const isFilled = (_: string, column: number): boolean => rows.some((row) => row[column] !== '');
  const table = markdown(
    header.filter(isFilled),
    rows.map((row) => row.filter(isFilled)),
  );
  if (logs.length === 0) return table;
  return `${table}\n\nThe geometric mean of the leads is ${mean.toFixed(2)}×.`;
}

const CHART = { label: 350, bars: 330, note: 130, row: 24, top: 34 };

export function headlineChart(all: readonly Comparison[]): string {
  const comparisons = all.filter((comparison) => peersOf(comparison).size > 0);
  const { label, bars, note, row, top } = CHART;
  const leads = comparisons.map(leadOf);
  const unit = bars / Math.max(1, ...leads.map(({ lead }) => lead));
  const height = top + comparisons.length * row + 10;
  const rows = comparisons.map(({ suite }, i) => {
    const { peer, lead } = leads[i]!;
    const [y, length] = [top + i * row, Math.round(lead * unit)];
    return (
      `<text x="${label - 8}" y="${y + 13}" text-anchor="end">${WORKLOADS[suite]!.title}</text>` +
      `<rect x="${label}" y="${y}" width="${length}" height="17" fill="${lead < 1 ? '#c2572b' : '#2b7bba'}"/>` +
      `<text x="${label + Math.max(length, Math.round(unit)) + 6}" y="${y + 13}">${lead.toFixed(2)}× ${peer}</text>`
    );
  });
  const even = label + Math.round(unit);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${label + bars + note}" height="${height}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="white"/>',
    `<text x="${label}" y="18" font-weight="bold">Speed against the faster peer. The line is a tie.</text>`,
    ...rows,
    `<line x1="${even}" x2="${even}" y1="${top - 6}" y2="${height - 8}" stroke="black"/>`,
    '</svg>\n',
  ].join('\n');
}
