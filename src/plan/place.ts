// Rule: put each step on the fastest backend that gives JavaScript's answer. Elements only move
// toward the main thread, so a step is never on a faster backend than its inputs.

import { costOfItems } from '../closure/copy-budget.js';
import { Snapshot, type Moved } from '../closure/heap.js';
import { Inspector } from '../closure/inspect.js';
import { isPrivateKey } from '../closure/objects.js';
import type { Column } from '../core/formats.js';
import { gathersKeys } from '../core/exchanges.js';
import { isBarrier, isGrouping, type CombineOperation, type Step } from '../core/graph.js';
import { metricRecipe } from '../core/metrics.js';
import { isImported } from '../core/modules.js';
import { isCombinedEarly } from '../exchange/route.js';
import type { ExchangeShape } from '../exchange/shape.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { Ir } from '../expr/ir.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { NULL, type Scalar, type Value } from '../expr/values.js';
import type { World } from '../expr/world.js';
import { ExchangeInput, emitterOf } from './exchange-input.js';
import { THREADS, doFnOf, mayHaveKernel, needsExchange, type Site } from './functions.js';
import { Fusion } from './fuse.js';
import { StateLifter } from './lift-state.js';
import { placeRoot } from './place-root.js';
import { comparedOf, narrowed, needsIn } from './prune-columns.js';
import { checkObjects } from './share-objects.js';
import { findSharing, type Sharing } from './sharing.js';
import {
  inputsWithin,
  type CompiledLayout,
  type Layout,
  type Placement,
  type Stage,
} from './stage.js';

function vector(ir: Ir, type: Scalar['type'], column: number): Value {
  return { type, ref: ir.add({ code: 'column', column }) };
}

function rowValue(ir: Ir, columns: readonly Column[]): Value {
  const fields = columns.map(({ name, type, nullable }, column): [string, Value] => {
    const value = vector(ir, type === 'integer' || type === 'timestamp' ? 'number' : type, column);
    if (!nullable) return [name, value];
    return [
      name,
      { type: 'either', test: ir.add({ code: 'nulls', column }), yes: NULL, no: value },
    ];
  });
  return { type: 'record', fields: new Map(fields) };
}

function startFusion({ root, source }: Stage, ir: Ir, world: World): Fusion {
  if (source.kind === 'table')
    return new Fusion(ir, world, root.id, rowValue(ir, source.columns as Column[]), ir.FALSE);
  if (source.kind !== 'files')
    return new Fusion(ir, world, root.id, vector(ir, 'number', 0), ir.FALSE);
  const { format } = source.reading;
  // The kernels only find its lines.
  if (format.kind === 'json') return new Fusion(ir, world, root.id, NULL, ir.TRUE);
  const element = format.kind === 'csv' ? rowValue(ir, format.columns) : vector(ir, 'string', 0);
  return new Fusion(ir, world, root.id, element, ir.add({ code: 'irregular' }));
}

/** A kernel holds captured values as they were, so it may read only what no step can change. */
function worldOf(inspector: Inspector, { portable, handed }: Sharing): World {
  const reaches = [...[...portable.values()].map(({ reach }) => reach), ...handed.reaches.values()];
  return {
    callee: (fn) => inspector.callee(fn),
    variable: (fn, name) => inspector.variable(fn, name),
    member(object, key) {
      const member = inspector.member(object, key);
      if (!member && isPrivateKey(key))
        throw new Refusal('it reads a private field that is missing');
      return member;
    },
    checkStable(object) {
      if (metricRecipe(object)) throw new Refusal('it uses Metrics');
      // The tracer has made room for the items of any other collection.
      if (ArrayBuffer.isView(object) && !inspector.hasRoom(costOfItems(object)))
        throw new Refusal('it reads a typed array that is too large for a kernel');
      const reach = reaches.find(({ exposed }) => exposed.has(object));
      if (reach?.dependsOn(object)) {
        throw new Refusal(
          `a step passes ${reach.nameOf(object)} on, and so might change it; capture the fields, or freeze it`,
        );
      }
    },
  };
}

class Planner {
  readonly #stage: Stage;
  readonly #isSetUp: boolean;
  readonly #root: Placement;
  readonly #inspector: Inspector;
  readonly #sharing: Sharing;

  constructor(stage: Stage, isSetUp: boolean, site: Site) {
    this.#stage = stage;
    this.#isSetUp = isSetUp;
    this.#inspector = new Inspector(
      [stage.root, ...stage.steps].flatMap(({ functions }) => functions),
    );
    const root = placeRoot(stage, this.#inspector, site);
    const sharing = findSharing(stage, this.#inspector, site);
    const takenBack = checkObjects(stage, sharing, this.#inspector);
    this.#root = takenBack ?? root;
    this.#sharing = takenBack ? findSharing(stage, this.#inspector, site) : sharing;
  }

  place(): void {
    const stage = this.#stage;
    const { portable, handed, onMain } = this.#sharing;
    const moved = [stage.root, ...stage.steps].flatMap(({ id, functions }) =>
      portable.has(id) ? [[id, { functions, reach: portable.get(id)!.reach }] as const] : [],
    );
    // No step has a negative id.
    const copied = [...handed.reaches].map(([id, reach]): [number, Moved] => [
      ~id,
      { functions: [], reach },
    ]);
    const prebuilt = this.#layOut(false);
    let compiled: CompiledLayout | undefined;
    Object.assign(stage, prebuilt, {
      portable,
      handedCopies: handed,
      whyRootOnMain: onMain.get(stage.root.id),
      snapshot: () => new Snapshot(this.#inspector, new Map<number, Moved>([...moved, ...copied])),
      forCompiler:
        this.#root.backend === 'wasm' || (prebuilt.program?.input && !prebuilt.program.recurrence)
          ? () => (compiled ??= this.#forCompiler(prebuilt))
          : undefined,
    });
  }

  /** Not knowing the captured numbers may cost a step its translation. They are then taken as fixed. */
  #forCompiler(prebuilt: Layout): CompiledLayout {
    const own = this.#layOut(true);
    const losesStep = [...prebuilt.placements].some(
      ([id, { backend }]) => backend === 'wasm' && own.placements.get(id)!.backend !== 'wasm',
    );
    const { placements, ...layout } = losesStep ? prebuilt : own;
    const upgraded = [...placements].map(([id, placement]): [number, Placement] => [
      id,
      placement.backend === 'wasm' ? { backend: 'wasm-compiled' } : placement,
    ]);
    return { ...layout, program: layout.program!, placements: new Map(upgraded) };
  }

  /** Whether the tasks that finish its barrier can give the results as vectors. */
  get #shape(): ExchangeShape | undefined {
    const stage = this.#stage;
    const { root, source } = stage;
    if (source.kind !== 'exchange' || !source.shape) return undefined;
    const isKept = ({ id, coder }: Step): boolean =>
      this.#sharing.onMain.has(id) || coder !== undefined;
    return [root, emitterOf(stage)].some(isKept) ? undefined : source.shape;
  }

  #layOut(isCompiled: boolean): Layout {
    const [stage, shape] = [this.#stage, this.#shape];
    const { root, steps, source } = stage;
    const world = worldOf(this.#inspector, this.#sharing);
    const ir = new Ir(isCompiled);
    const input = shape && new ExchangeInput(ir, root, shape);
    const first = input ? emitterOf(stage) : root;
    const placements = new Map([[root.id, this.#root]]);
    let fusion: Fusion | undefined;
    if (input) {
      fusion = new Fusion(ir, world, first.id, input.element, input.handBack);
      placements.set(first.id, { backend: 'wasm' });
    } else if (this.#root.backend === 'wasm' || source.kind === 'files')
      fusion = startFusion(stage, ir, world);
    const liftState = (step: Step): StateLifter | undefined =>
      needsExchange(step) ? new StateLifter(ir, step, input!) : undefined;
    for (const step of steps.filter((other) => other !== first))
      placements.set(step.id, this.#placeStep(step, placements, fusion, liftState));
    // A grouping is shown where its input is consumed.
    if (isBarrier(root)) placements.delete(root.id);
    if (!fusion) return { placements };

    const needs = needsIn(stage, this.#inspector).inputs;
    const consumers = new Map([...stage.emitting.keys()].map((id): [number, number[]] => [id, []]));
    for (const step of steps)
      for (const input of inputsWithin(stage, step)) consumers.get(input)!.push(step.id);
    const program = fusion.finish(
      (id) => consumers.get(id) ?? [],
      (step, value) => narrowed(ir, stage.graph[step]!, value, needs.get(step)),
    );
    for (const exit of program.exits) {
      if (placements.get(exit.step)!.backend !== 'js-worker') continue;
      const step = steps.find(({ id }) => id === exit.step)!;
      exit.compared = comparedOf(step, exit.value, this.#inspector);
      exit.staysInVectors = isCombinedEarly(step)
        ? (exit.keyed?.accumulation ?? exit.keyed?.selected ?? exit.compared) !== undefined
        : isBarrier(step) && typeof (step.operation as CombineOperation).key !== 'number';
    }
    // A DoFn whose state stays in JavaScript takes its elements best as they are.
    if (gathersKeys(root) && !program.recurrence) return { placements };
    program.input = input && { step: first.id, columns: input.columns };
    const format = source.kind === 'files' ? source.reading.format : undefined;
    if (format?.kind !== 'csv') return { placements, program };
    const read = new Set(
      program.instructions.map((entry) => entry && 'column' in entry && entry.column),
    );
    return {
      placements,
      program,
      columnsRead: format.columns.filter((_, i) => read.has(i)).map(({ name }) => name),
    };
  }

  #placeStep(
    step: Step,
    placements: Layout['placements'],
    fusion: Fusion | undefined,
    liftState: (step: Step) => StateLifter | undefined,
  ): Placement {
    const stage = this.#stage;
    const onMain = this.#sharing.onMain.get(step.id);
    if (onMain) return { backend: 'js-main', reason: onMain };
    if (step.operation.kind === 'write')
      return { backend: 'js-worker', reason: 'each thread makes the lines of its own rows' };
    const inputs = inputsWithin(stage, step);
    const slow = stage.emitting.get(
      inputs.filter((id) => placements.get(id)!.backend !== 'wasm').sort((a, b) => a - b)[0] ?? NaN,
    );
    let reason: string | undefined;
    if (!mayHaveKernel(step)) reason = 'no kernel can do it';
    else if (slow) reason = `its input comes from "${slow.name}", which runs as JavaScript`;
    else
      reason =
        this.#whyNotFused(step) ??
        (orRefusal(() => fusion!.add(step, inputs, liftState(step))) as Refusal | undefined)
          ?.message;
    if (!reason) return { backend: 'wasm' };
    const { operation } = step;
    const mayLift = !slow && operation.kind === 'combine' && !isWindowed(step);
    if (mayLift && orRefusal(() => fusion!.addKeys(step, operation, inputs)) === true)
      reason = 'on a large input its accumulators are kept as numbers, and only merged as objects';
    return { backend: 'js-worker', reason };
  }

  #whyNotFused(step: Step): string | undefined {
    const { root } = this.#stage;
    if (isImported(step)) return 'each worker imports its DoFn';
    if (needsExchange(step) && !(gathersKeys(root) && step.inputs[0] === root.id))
      return 'its DoFn has state';
    if (isGrouping(root.operation) && ['stamp', 'window'].includes(step.operation.kind))
      return "the kernels do not have the time of a grouping's results";
    if (step.functions[0]?.refine) return 'it is planned again once the small side has been read';
    if (this.#sharing.portable.get(step.id)!.isBundled)
      return 'its DoFn keeps state within a bundle';
    return needsSetUp(step) && !this.#isSetUp
      ? 'it is planned again once its DoFn has been set up'
      : undefined;
  }
}

/** Whether its fields may change between planning and the first element. */
function needsSetUp(step: Step): boolean {
  const doFn = doFnOf(step);
  return Boolean(doFn?.setup ?? doFn?.startBundle);
}

/** Whether to plan it again when its turn comes: users' code may have changed what its steps capture. */
export function mayBeOutdated({ steps, portable }: Stage, hasFed = false): boolean {
  const captures = ({ id, functions }: Step): boolean =>
    functions.length > 0 && (portable.get(id)?.reach.captures ?? true);
  // A custom sink is opened after planning.
  const hasRun = hasFed || steps.some(({ operation }) => operation.kind === 'sink');
  return steps.some(needsSetUp) || (hasRun && steps.some(captures));
}

/** `isSetUp` says that the stage's DoFns have had `setup` and `startBundle` called. */
export function place(stage: Stage, isSetUp: boolean, site = THREADS): void {
  new Planner(stage, isSetUp, site).place();
}
