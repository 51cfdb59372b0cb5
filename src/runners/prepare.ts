// From the graph that a user built to stages that a runner can feed.

import { BeamfuseError } from '../core/errors.js';
import type { Graph, LogicalGraph } from '../core/graph.js';
import { withImportedDoFns } from '../core/modules.js';
import type { Settings } from '../core/options.js';
import { Instances, withRenewals } from '../exec/dofn/instances.js';
import type { Location } from '../io/locations.js';
import { Reading } from '../io/reading.js';
import { Scope } from '../io/scope.js';
import { lower } from '../plan/lower.js';
import { orderColumns } from '../plan/order-columns.js';
import { orderStages, withHolds } from '../plan/order-stages.js';
import { splitIntoStages, type Stage, type StageSource } from '../plan/stage.js';
import { unlessAbandoned } from './abandon.js';
import type { Runner } from './runner.js';
import { TextColumns } from './text-columns.js';

/** Each is loaded on first use, so that importing the package stays cheap. */
async function loadRunner(settings: Settings, scope: Scope): Promise<Runner> {
  if (settings.runner === 'spark')
    return new (await import('./spark/runner.js')).SparkRunner(settings, scope);
  return settings.runner === 'direct'
    ? (await import('./direct/runner.js')).directRunner
    : (await import('./threads/runner.js')).threadsRunner(settings);
}

function checkBounded(graph: LogicalGraph): void {
  const stream = graph.find(({ unbounded }) => unbounded);
  if (!stream) return;
  const message = `Step "${stream.name}" is unbounded, which only the direct runner can run. Pass runner: 'direct'.`;
  throw new BeamfuseError('INVALID_PIPELINE', message);
}

async function openReads(
  graph: LogicalGraph,
  scope: Scope,
  onFound: (locations: readonly Location[]) => void,
): Promise<Map<number, StageSource>> {
  const sources = new Map<number, StageSource>();
  for (const { id, operation } of graph) {
    if (operation.kind === 'read') {
      const reading = await Reading.open(operation.sources, operation.format, scope, { onFound });
      sources.set(id, { kind: 'files', reading });
    } else if (operation.kind === 'table') {
      const table = await (await import('../io/tables/table.js')).openTable(operation, scope);
      sources.set(id, { kind: 'table', table, columns: table.columns });
    }
  }
  return sources;
}

export async function prepare(
  given: LogicalGraph,
  settings: Settings,
  scope: Scope,
  instances?: Instances,
  textColumns?: TextColumns,
): Promise<[Graph, Runner, Stage[]]> {
  const imported = await unlessAbandoned(withImportedDoFns(given), scope.pacer);
  const renewable = settings.retries ? withRenewals(imported) : imported;
  if (settings.runner !== 'direct') checkBounded(given);
  const runner = await loadRunner(settings, scope);
  const held = withHolds(instances?.take(renewable) ?? renewable);
  const rewritten = runner.rewrite?.(lower(held, settings)) ?? held;
  const opened = await openReads(
    rewritten,
    scope,
    (found) => instances && runner.warmUp?.(rewritten, found),
  );
  await textColumns?.find(rewritten, opened, scope.warnings);
  const arranged = await orderColumns(rewritten, opened);
  const improved = (await runner.improve?.(arranged, opened, settings)) ?? arranged;
  const { graph, order } = orderStages(lower(improved, settings));
  const reads = graph.filter(({ operation: { kind } }) => kind === 'read' || kind === 'table');
  const sources = new Map([...opened.values()].map((source, i) => [reads[i]!.id, source]));
  const ordered = splitIntoStages(graph, order, sources);
  const stages = runner.arrange?.(ordered) ?? ordered;
  await runner.place(stages, settings);
  return [graph, runner, stages];
}
