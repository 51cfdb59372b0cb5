// A stage as plain data, with all that its tasks need.

import { isDeepStrictEqual } from 'node:util';
import { Snapshot, type Moved } from '../../../closure/heap.js';
import { Inspector } from '../../../closure/inspect.js';
import { Tracer } from '../../../closure/tracer.js';
import { BeamfuseError, inStep, messageOf } from '../../../core/errors.js';
import type { Operation, Step, ViewSpec } from '../../../core/graph.js';
import type { Settings } from '../../../core/options.js';
import { TIMELESS } from '../../../core/time.js';
import { refusal } from '../../../plan/distribute.js';
import { tracePortable, type Site } from '../../../plan/functions.js';
import { inputsWithin, isBadRowsOf, type Stage } from '../../../plan/stage.js';
import type { RunContext } from '../../runner.js';
import { cloneableFields } from '../../threads/failure.js';
import { BLOCK_BYTES, BlockWriter, type Codec } from '../blocks.js';
import type { RemoteStage, RemoteStep } from '../task.js';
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

export class Cargo {
  readonly #stage: Stage;
  readonly #run: RunContext;
  readonly #originals: Originals;
  readonly #views = new Map<ViewSpec, RemoteStage['views'][number]>();
  readonly #coders = new Set<object>();

  constructor(stage: Stage, run: RunContext, originals: Originals) {
    this.#stage = stage;
    this.#run = run;
    this.#originals = originals;
  }

  async describe(compiled: RemoteStage['compiled']): Promise<RemoteStage> {
    const { root, source, program } = this.#stage;
    const { settings, chain } = this.#run;
    const { partitionBytes, memoryLimit, tempDir, retries, gcsEndpoint } = settings;
    const reading = source.kind === 'files' ? source.reading : undefined;
    const needsToken = reading?.locations.some(
      ({ name, remote }) => remote && name.startsWith('gs:'),
    );
    // Describing these finds the views and the coders, and the classes that their values have.
    const steps = this.#steps();
    return {
      stepCount: chain.inputs.length,
      root: root.id,
      steps,
      isShuffled: source.kind === 'shuffle',
      format: reading?.format,
      firstLayout: reading?.first?.layout,
      columns: source.kind === 'table' ? source.columns : undefined,
      program,
      compiled,
      ...this.#heap(),
      views: [...this.#views.values()],
      options: cloneableFields(optionsOf(settings)),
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

  #steps(): RemoteStep[] {
    const stage = this.#stage;
    const { root, placements, portable, source } = stage;
    const isOnDriver = (id: number): boolean => placements.get(id)?.backend === 'js-main';
    const all = [root, ...stage.steps];
    return all.flatMap((step): RemoteStep[] => {
      const { id, name, windowing } = step;
      const isBadRows = isBadRowsOf(stage, step);
      const inputs =
        step === root
          ? []
          : isBadRows
            ? step.inputs
            : inputsWithin(stage, step).filter((input) => !isOnDriver(input));
      if (step !== root && inputs.length === 0) return [];
      const isInert = isOnDriver(id) || (step === root && source.kind !== 'shuffle');
      return [
        {
          id,
          name,
          inputs,
          windowing,
          sides: [],
          unbounded: false,
          operation: isInert ? { kind: 'flatten' } : this.#operationOf(step),
          isOnDriver: isOnDriver(id),
          isBundled: portable.get(id)?.isBundled ?? false,
          origin: all.find((other) => other.id === inputs[0])?.name ?? name,
          coder: isOnDriver(id) ? undefined : this.#coderOf(step),
        },
      ];
    });
  }

  #operationOf({ operation }: Step): Operation {
    if (operation.kind === 'write') return { ...operation, stream: undefined };
    if (operation.kind !== 'parDo') return operation;
    return { ...operation, views: operation.views.map((view) => this.#viewOf(view)) };
  }

  /** One that cannot travel is missed only if an element needs it. */
  #coderOf({ coder }: Step): number | undefined {
    if (!coder || this.#originals.whyStuck(coder, 'the coder')) return undefined;
    this.#coders.add(coder);
    return this.#originals.number(coder);
  }

  #viewOf(view: ViewSpec): ViewSpec {
    const { name, shape, windows, fallback } = view;
    if (this.#views.has(view)) return this.#views.get(view)!.spec;
    const { views, spill } = this.#run.chain.environment;
    const codec: Codec = { known: this.#originals, coders: spill!.coders };
    const writer = new BlockWriter(codec);
    const blocks: Buffer[] = [];
    inStep(name, () => {
      if (fallback) writer.begin(0, TIMELESS).value(true).value(fallback.value);
      for (const [element, window] of views.get(view)!.elements()) {
        if (writer.bytes > BLOCK_BYTES) blocks.push(writer.take()!.body);
        writer
          .begin(0, { ...TIMELESS, window })
          .value(false)
          .value(element);
      }
    });
    if (writer.bytes > 0) blocks.push(writer.take()!.body);
    const spec = { name, shape, windows };
    this.#views.set(view, { spec, blocks });
    return spec;
  }

  #heap(): Pick<RemoteStage, 'heap' | 'known' | 'captured'> {
    const { root, steps, source, portable } = this.#stage;
    const originals = this.#originals;
    const all = [root, ...steps];
    const inspector = new Inspector(all.flatMap(({ functions }) => functions));
    const moved = new Map<number, Moved>();
    for (const step of all) {
      const isGrouping = step === root && source.kind === 'shuffle';
      const traced = isGrouping
        ? tracePortable(step, inspector, siteOf(this.#run.settings))
        : portable.get(step.id);
      if (typeof traced === 'string') throw refusal({ name: step.name, reason: traced });
      if (traced) moved.set(step.id, { functions: step.functions, reach: traced.reach });
    }
    const needed = [...originals.travelling, ...this.#coders];
    const reach = new Tracer(inspector).traceWhole(needed, 'an element');
    if (reach.refusal) throw refusal({ name: root.name, reason: reach.refusal.message });
    const snapshot = new Snapshot(inspector, moved.set(ELEMENTS, { functions: [], reach }), needed);

    snapshot.addPlaces();

    const nodes = new Map(snapshot.originals.map((original, node) => [original, node]));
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
      known: [...known].map((object) => [nodes.get(object)!, originals.number(object)]),
      captured: new Map(watched.map((node) => [node, nameOf(snapshot.originals[node] as object)])),
    };
  }
}
