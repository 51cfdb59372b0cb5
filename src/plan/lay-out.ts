// One attempt to choose each step's backend, and to build the program of those that are fused.

import type { Inspector } from '../closure/inspect.js';
import { gathersKeys } from '../core/exchanges.js';
import type { Column } from '../core/formats.js';
import { isBarrier, isGrouping, type CombineOperation, type Step } from '../core/graph.js';
import { isImported } from '../core/modules.js';
import { isCombinedEarly } from '../exchange/route.js';
import type { ExchangeShape } from '../exchange/shape.js';
import { isWindowed } from '../exec/grouping/groups.js';
import { Ir } from '../expr/ir.js';
import { NEEDS_COMPILER } from '../expr/loops.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { NULL, mayHold, type Scalar, type Value } from '../expr/values.js';
import type { World } from '../expr/world.js';
import type { Program } from '../kernel/program.js';
import { argumentOf, callInJs, nameOf, rowFunctionsOf, type Shapes } from './call-in-js.js';
import type { Terms } from './calls.js';
import { ExchangeInput, emitterOf } from './exchange-input.js';
import { mayHaveKernel, needsExchange, needsSetUp } from './functions.js';
import { Fusion } from './fuse.js';
import { StateLifter } from './lift-state.js';
import { comparedOf, narrowed, needsIn } from './prune-columns.js';
import type { Sharing } from './sharing.js';
import { StageWorld } from './stage-world.js';
import { inputsWithin, isBadRowsOf, type Layout, type Placement, type Stage } from './stage.js';

/** What all layouts of a stage start from. */
export interface Basis {
  stage: Stage;
  inspector: Inspector;
  sharing: Sharing;
  root: Placement;
  isSetUp: boolean;
}

/** What earlier attempts have ruled out. */
interface Limits {
  distrusted: Set<number>;
  /** The steps that gain nothing by being called from the program. */
  uncalled: Set<number>;
  mayEmitInstances: boolean;
}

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

/** Whether the tasks that finish its barrier can give the results as vectors. */
function exchangeShapeOf({ stage, sharing }: Basis): ExchangeShape | undefined {
  const { root, source } = stage;
  if (source.kind !== 'exchange' || !source.shape) return undefined;
  const isKept = ({ id, coder }: Step): boolean => sharing.onMain.has(id) || coder !== undefined;
  return [root, emitterOf(stage)].some(isKept) ? undefined : source.shape;
}

class Attempt {
  readonly #basis: Basis;
  readonly #limits: Limits;
  readonly #shapes: Shapes | undefined;
  readonly #ir: Ir;
  readonly #world: StageWorld;
  readonly #placements: Layout['placements'];
  readonly #consumers: Map<number, Step[]>;
  /** By step id: why the program calls a function of it. */
  readonly #called = new Map<number, string>();
  #fusion: Fusion | undefined;
  #input: ExchangeInput | undefined;

  constructor(basis: Basis, limits: Limits, isCompiled: boolean, shapes: Shapes | undefined) {
    const { stage, inspector, sharing } = basis;
    this.#basis = basis;
    this.#limits = limits;
    this.#shapes = shapes;
    this.#ir = new Ir(isCompiled);
    this.#world = new StageWorld(stage, inspector, sharing, limits.distrusted);
    this.#placements = new Map([[stage.root.id, basis.root]]);
    this.#consumers = new Map([...stage.emitting.keys()].map((id): [number, Step[]] => [id, []]));
    for (const step of stage.steps)
      for (const input of inputsWithin(stage, step)) this.#consumers.get(input)!.push(step);
  }

  /** Undefined if it has added to the limits, and must be made again. */
  layOut(): Layout | undefined {
    const [ir, placements, { stage }] = [this.#ir, this.#placements, this.#basis];
    const { root, steps, source } = stage;
    const shape = exchangeShapeOf(this.#basis);
    const input = (this.#input = shape && new ExchangeInput(ir, root, shape));
    const first = input ? emitterOf(stage) : root;
    if (input) {
      this.#fusion = new Fusion(ir, this.#world, first.id, input.element, input.handBack);
      placements.set(first.id, { backend: 'wasm' });
    } else if (this.#basis.root.backend === 'wasm' || source.kind === 'files')
      this.#fusion = startFusion(stage, ir, this.#world);
    for (const step of steps.filter((other) => other !== first))
      placements.set(step.id, this.#placeStep(step));
    // A grouping is shown where its input is consumed.
    if (isBarrier(root)) placements.delete(root.id);
    if (!this.#fusion) return { placements };

    const program = this.#finish(this.#fusion);
    if (this.#addLimits(this.#fusion, program)) return undefined;
    for (const [id, reason] of this.#called) placements.set(id, { backend: 'js-worker', reason });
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

  #finish(fusion: Fusion): Program {
    const { stage, inspector } = this.#basis;
    const needs = needsIn(stage, inspector).inputs;
    const program = fusion.finish(
      (id) => this.#consumers.get(id) ?? [],
      (step, value) => narrowed(this.#ir, stage.graph[step]!, value, needs.get(step)),
    );
    for (const exit of program.exits) {
      if (this.#placements.get(exit.step)!.backend !== 'js-worker') continue;
      const step = stage.steps.find(({ id }) => id === exit.step)!;
      exit.compared = comparedOf(step, exit.value, inspector);
      exit.staysInVectors = isCombinedEarly(step)
        ? (exit.keyed?.accumulation ?? exit.keyed?.selected ?? exit.compared) !== undefined
        : isBarrier(step) && typeof (step.operation as CombineOperation).key !== 'number';
    }
    return program;
  }

  #addLimits(fusion: Fusion, { exits }: Program): boolean {
    const limits = this.#limits;
    const gains = (id: number): boolean =>
      exits.some(
        (exit) =>
          exit.staysInVectors && this.#consumers.get(id)!.some((step) => step.id === exit.step),
      ) ||
      this.#consumers.get(id)!.some((step) => {
        if (this.#placements.get(step.id)!.backend !== 'wasm') return false;
        const hasKernel =
          isBarrier(step) || (step.functions.length > 0 && !this.#called.has(step.id));
        return hasKernel || gains(step.id);
      });
    const useless = [...this.#called.keys()].filter((id) => this.#consumers.has(id) && !gains(id));
    const betrayed = [...this.#world.trusted].filter((id) => !fusion.isWhole(id));
    const losesInstance =
      limits.mayEmitInstances &&
      exits.some(({ value, keyed }) =>
        [value, keyed?.key ?? value].some((part) => mayHold(part, 'instance')),
      );
    for (const id of useless) limits.uncalled.add(id);
    for (const id of betrayed) limits.distrusted.add(id);
    limits.mayEmitInstances &&= !losesInstance;
    return useless.length + betrayed.length > 0 || losesInstance;
  }

  /** Whether each of its elements is made for it alone. */
  #isOnlyReader(step: Step): boolean {
    const { stage } = this.#basis;
    const [id, other] = step.inputs;
    const input = stage.emitting.get(id!);
    if (!input || other !== undefined || this.#consumers.get(id!)!.length > 1) return false;
    if (input === stage.root)
      return input.operation.kind === 'read' || input.operation.kind === 'table';
    return ['map', 'filter', 'keyBy'].includes(input.operation.kind) && this.#isOnlyReader(input);
  }

  #followsCall(step: Step): boolean {
    const { stage } = this.#basis;
    return inputsWithin(stage, step).some(
      (id) =>
        this.#called.has(id) ||
        (id !== stage.root.id && this.#followsCall(stage.emitting.get(id)!)),
    );
  }

  #termsOf(step: Step, mayCall: boolean): Terms {
    const { stage, inspector, sharing } = this.#basis;
    const { id, operation } = step;
    const ownsElements =
      ['map', 'flatMap', 'parDo'].includes(operation.kind) && this.#isOnlyReader(step);
    return {
      ownsElements,
      mayEmitInstances: this.#limits.mayEmitInstances,
      mayUseMetrics:
        !isBarrier(step) && !stage.steps.some((other) => other.operation.kind === 'take'),
      whyUntranslated: sharing.portable.get(id)?.whyOptimistic,
      callInJs: (index, { mask, value }, { message }) => {
        const shapes =
          mayCall &&
          !this.#limits.uncalled.has(id) &&
          this.#shapes?.get(nameOf({ step: id, index }));
        if (!shapes || message === NEEDS_COMPILER) return undefined;
        const fn = rowFunctionsOf(step, sharing.portable.get(id), inspector).find(
          (found) => found.index === index,
        );
        // The shapes are those of elements that left the kernels without what no later step reads.
        const isFirst = operation.kind !== 'combine' && !this.#followsCall(step);
        const given = isFirst
          ? narrowed(this.#ir, step, value, needsIn(stage, inspector).inputs.get(id)).value
          : value;
        const argument = fn && argumentOf(step, index, given, ownsElements, inspector);
        if (argument) this.#called.set(id, message);
        return argument && callInJs(this.#ir, fn, { mask, value: argument }, shapes);
      },
    };
  }

  #placeStep(step: Step): Placement {
    const { stage, sharing } = this.#basis;
    const onMain = sharing.onMain.get(step.id);
    if (onMain) return { backend: 'js-main', reason: onMain };
    const { operation } = step;
    if (operation.kind === 'write')
      return { backend: 'js-worker', reason: 'each thread makes the lines of its own rows' };
    const inputs = inputsWithin(stage, step);
    const slow = stage.emitting.get(
      inputs
        .filter((id) => this.#placements.get(id)!.backend !== 'wasm')
        .sort((a, b) => a - b)[0] ?? NaN,
    );
    const add = (): void => {
      const state = needsExchange(step) ? new StateLifter(this.#ir, step, this.#input!) : undefined;
      this.#fusion!.add(step, inputs, this.#termsOf(step, true), state);
    };
    let reason: string | undefined;
    if (!mayHaveKernel(step) || isBadRowsOf(stage, step)) reason = 'no kernel can do it';
    else if (slow)
      reason =
        sharing.portable.get(step.id)?.whyOptimistic ??
        `its input comes from "${slow.name}", which runs as JavaScript`;
    else reason = this.#whyNotFused(step) ?? (orRefusal(add) as Refusal | undefined)?.message;
    if (!reason) return { backend: 'wasm' };
    this.#called.delete(step.id);
    const mayLift = !slow && operation.kind === 'combine' && !isWindowed(step);
    if (
      mayLift &&
      orRefusal(() =>
        this.#fusion!.addKeys(step, operation, inputs, this.#termsOf(step, false)),
      ) === true
    )
      reason = 'on a large input its accumulators are kept as numbers, and only merged as objects';
    return { backend: 'js-worker', reason };
  }

  #whyNotFused(step: Step): string | undefined {
    const { stage, sharing, isSetUp } = this.#basis;
    const { root } = stage;
    if (isImported(step)) return 'each worker imports its DoFn';
    if (needsExchange(step) && !(gathersKeys(root) && step.inputs[0] === root.id))
      return 'its DoFn has state';
    if (isGrouping(root.operation) && ['stamp', 'window'].includes(step.operation.kind))
      return "the kernels do not have the time of a grouping's results";
    if (step.functions[0]?.refine) return 'it is planned again once the small side has been read';
    if (sharing.portable.get(step.id)!.isBundled) return 'its DoFn keeps state within a bundle';
    return needsSetUp(step) && !isSetUp
      ? 'it is planned again once its DoFn has been set up'
      : undefined;
  }
}

/** With `shapes`, the program may call the functions that have no translation. */
export function layOut(basis: Basis, isCompiled: boolean, shapes?: Shapes): Layout {
  const limits: Limits = { distrusted: new Set(), uncalled: new Set(), mayEmitInstances: true };
  for (;;) {
    const layout = new Attempt(basis, limits, isCompiled, shapes).layOut();
    if (layout) return layout;
  }
}
