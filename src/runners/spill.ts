import { join } from 'node:path';
import type { Graph, Step } from '../core/graph.js';
import type { Settings } from '../core/options.js';
import type { Scope } from '../io/scope.js';
import { clearTempDir, tempDirOf, temporaryName } from '../io/temporary.js';
import { SpillFolder } from '../spill/files.js';
import { Spill } from '../spill/store.js';
import { StoredValues } from '../spill/stored-values.js';

/** The direct runner has none: it is the plain reference. */
export function openSpill(settings: Settings, scope: Scope): Spill | undefined {
  clearTempDir(settings);
  if (settings.runner === 'direct') return undefined;
  let path: string | undefined;
  const folder = new SpillFolder(() => {
    if (!path) clearTempDir(settings, true);
    return (path ??= join(tempDirOf(settings), temporaryName('spill')));
  });
  const spill = new Spill(settings.budget, folder);
  scope.onEnd(() => spill.end());
  return spill;
}

/** What reaches the caller may be read after the run has ended. */
export function withLastingDeliveries(graph: Graph, spill: Spill | undefined): Graph {
  return graph.map((step): Step => {
    const { operation } = step;
    if (!spill || operation.kind !== 'deliver') return step;
    const accept: typeof operation.accept = (element) => {
      if (spill.hasLent) StoredValues.keepAllIn(element);
      return operation.accept(element);
    };
    return { ...step, operation: { ...operation, accept } };
  });
}
