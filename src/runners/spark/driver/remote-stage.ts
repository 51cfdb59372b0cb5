// A stage as plain data, with all that its tasks need.

import { isDeepStrictEqual } from 'node:util';
import type { Batch } from '../../../batch/batch.js';
import { batchesOf } from '../../../batch/writer.js';
import { Snapshot, type Moved } from '../../../closure/heap.js';
import { Inspector } from '../../../closure/inspect.js';
import { Tracer } from '../../../closure/tracer.js';
import { BeamfuseError, inStep, messageOf } from '../../../core/errors.js';
import type { Settings } from '../../../core/options.js';
import { refusal } from '../../../plan/distribute.js';
import type { Site } from '../../../plan/functions.js';
import type { Stage } from '../../../plan/stage.js';
import type { RunContext } from '../../runner.js';
import { cloneableFields } from '../../task/failure.js';
import { describeStage } from '../../task/spec.js';
import { BUCKETS } from '../frames.js';
import type { RemoteStage } from '../task.js';
import type { Originals } from './originals.js';

/** Among the steps of a snapshot, it stands for what the elements need. */
const ELEMENTS = -1;

/** The rest are live objects, or may be secret. */
function optionsOf({ given }: Settings): Record<string, unknown> {
  const kept = ([name, value]: [string, unknown]): boolean =>
    value !== undefined && !['signal', 'onProgress', 'gcsToken', 'sparkConf'].includes(name);
  return Object.fromEntries(Object.entries(given).filter(kept));
}

export function siteOf(settings: Settings): Site {
  const options = optionsOf(settings);
  return {
    isCluster: true,
    hasOptions: isDeepStrictEqual(structuredClone(cloneableFields(options)), options),
  };
}

async function tokenOf({ gcsToken }: Settings): Promise<string | undefined> {
  try {
    return typeof gcsToken === 'function' ? await gcsToken() : gcsToken;
  } catch (cause) {
    throw new BeamfuseError('READ_FAILED', `gcsToken failed: ${messageOf(cause)}`, { cause });
  }
}

export async function describeRemotely(
  stage: Stage,
  run: RunContext,
  originals: Originals,
  compiled: RemoteStage['compiled'],
): Promise<RemoteStage> {
  const { source } = stage;
  const { settings, chain } = run;
  const { partitionBytes, memoryLimit, tempDir, retries, gcsEndpoint } = settings;
  const reading = source.kind === 'files' ? source.reading : undefined;
  const needsToken = reading?.locations.some(
    ({ name, remote }) => remote && name.startsWith('gs:'),
  );
  const spec = describeStage(stage, stage, {
    stepCount: chain.inputs.length,
    bucketsOf: () => BUCKETS,
  });
  const coders = new Set<object>();
  for (const step of [spec.root, ...spec.steps]) {
    const { coder } = [stage.root, ...stage.steps].find(({ id }) => id === step.id)!;
    // Frames carry no vectors.
    step.takesBlocks = false;
    // One that cannot travel is missed only if an element needs it.
    if (!coder || (!step.operation && step !== spec.root) || originals.whyStuck(coder, 'the coder'))
      continue;
    coders.add(coder);
    step.coder = originals.number(coder);
  }
  // Writing these finds the classes that their values have, which the heap must then hold.
  const views = spec.views.map(({ name }) => batchesOfView(name, run, originals));
  return {
    spec,
    firstLayout: reading?.first?.layout,
    columns: source.kind === 'table' ? source.columns : undefined,
    compiled,
    ...heapOf(stage, originals, [...originals.travelling, ...coders]),
    views,
    watchesViews: false,
    options: cloneableFields(optionsOf(settings)),
    withheld: [],
    hasUnusual: true,
    settings: {
      partitionBytes,
      memoryLimit,
      tempDir,
      retries,
      gcsEndpoint,
      gcsToken: needsToken ? await tokenOf(settings) : undefined,
    },
  };
}

/** A side input may be too large to trace, so it goes as batches. */
function batchesOfView(name: string, { chain }: RunContext, originals: Originals): Batch[] {
  const { views, spill } = chain.environment;
  const list = [...views].find(([spec]) => spec.name === name)![1].toList();
  return inStep(name, () => batchesOf(list, originals.codec(spill!.coders)));
}

/** `needed` are what elements refer to. */
function heapOf(
  { root, steps, portable }: Stage,
  originals: Originals,
  needed: object[],
): Pick<RemoteStage, 'heap' | 'known' | 'captured'> {
  const all = [root, ...steps];
  const inspector = new Inspector(all.flatMap(({ functions }) => functions));
  const moved = new Map<number, Moved>();
  for (const { id, functions } of all)
    if (portable.has(id)) moved.set(id, { functions, reach: portable.get(id)!.reach });
  const reach = new Tracer(inspector).traceWhole(needed, 'an element');
  if (reach.refusal) throw refusal({ name: root.name, reason: reach.refusal.message });
  const snapshot = new Snapshot(inspector, moved.set(ELEMENTS, { functions: [], reach }), {
    others: needed,
  });
  snapshot.addPlaces();

  const watched = [...snapshot.heap.watched, ...snapshot.heap.owners.map(([node]) => node)];
  const known = new Set([
    ...needed,
    ...snapshot.heap.watched.map((node) => snapshot.originals[node] as object),
  ]);
  const nameOf = (object: object): [string, string] => {
    const [id, { reach: first }] =
      [...moved].find(([, other]) => other.reach.names.has(object)) ?? [...moved][0]!;
    return [all.find((step) => step.id === id)?.name ?? root.name, first.nameOf(object)];
  };
  return {
    heap: snapshot.heap,
    known: [...known].map((object) => [snapshot.nodeOf(object), originals.number(object)]),
    captured: new Map(watched.map((node) => [node, nameOf(snapshot.originals[node] as object)])),
  };
}
