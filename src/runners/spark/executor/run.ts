// One task, from its input to its report.

import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { MIB, defaultMemoryLimit } from '../../../core/memory.js';
import { Scope } from '../../../io/scope.js';
import { clearTempDir, tempDirOf, temporaryName } from '../../../io/temporary.js';
import { SpillFolder } from '../../../spill/files.js';
import { Spill } from '../../../spill/store.js';
import { toFailure } from '../../task/failure.js';
import { TASK_BUDGET } from '../task-budget.js';
import type { RangePart, RemoteStage, Report, Task } from '../task.js';
import { ExecutorHost } from './host.js';
import { BadRecord, PartReader } from './parts.js';
import type { Pipes } from './pipes.js';
import { scanRange } from './scan.js';

const LEAST_BUDGET = 256 * MIB;

function openSpill({ settings }: RemoteStage): Spill {
  // Each of the machine's cores may have a task.
  const share = Math.max(LEAST_BUDGET, defaultMemoryLimit() / availableParallelism());
  const budget = settings.memoryLimit ?? (Number(process.env[TASK_BUDGET]) || share);
  const place = { tempDir: settings.tempDir ?? process.env.SPARK_LOCAL_DIRS?.split(',')[0] };
  let path: string | undefined;
  const name = (): string => {
    if (!path) clearTempDir(place, true);
    return (path ??= join(tempDirOf(place), temporaryName('spill')));
  };
  return new Spill(budget, new SpillFolder(name));
}

export async function runTask(
  stage: RemoteStage,
  task: Task,
  folder: string,
  pipes: Pipes,
): Promise<Report> {
  const report: Report = {
    badRows: 0,
    emptyRows: 0,
    emittedInJs: [],
    emittedInWasm: Array.from({ length: stage.spec.stepCount }, () => 0),
    spilledBytes: 0,
    sent: new Map(),
    frames: [],
    names: new Map(),
    used: new Set(),
  };
  const scope = new Scope(stage.settings, new AbortController().signal);
  const spill = openSpill(stage);
  try {
    if (task.scan) await scanRange(stage, task.parts[0] as RangePart, task.scan, scope, report);
    else {
      const host = await ExecutorHost.open({ stage, task, folder, pipes, spill, report });
      await host.run(() =>
        stage.spec.root.operation
          ? host.readExchange()
          : new PartReader(stage, host.body, scope, report).read(task.parts),
      );
    }
    if (spill.folder.failure) throw spill.folder.failure;
  } catch (error) {
    if (error instanceof BadRecord) report.fault = error.found;
    else report.failure = toFailure(error);
  } finally {
    report.spilledBytes = spill.folder.written;
    scope.end();
    spill.end();
  }
  return report;
}
