// Rule: fuse steps into one vector program, for as long as their functions translate.

import { isLookup, type CombineOperation, type Step } from '../core/graph.js';
import type { Instruction, Ir, Ref } from '../expr/ir.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import type { Translation, Usage } from '../expr/translate.js';
import {
  asElement,
  isTruthy,
  record,
  refsOf,
  toNumber,
  type Masked,
  type Output,
  type Value,
} from '../expr/values.js';
import type { World } from '../expr/world.js';
import type {
  Aggregation,
  Exit,
  KeyedExit,
  Lookup,
  Program,
  Recurrence,
} from '../kernel/program.js';
import { operandsOf } from '../kernel/vectors.js';
import { Calls, type Terms } from './calls.js';
import { assignWindows, momentValue, stamp, type TimedValue } from './fuse-time.js';
import { liftAccumulator } from './lift-accumulator.js';
import { liftCombine, liftKey, liftSelection } from './lift-combine.js';
import { LookupLifter } from './lift-lookup.js';
import type { StateLifter } from './lift-state.js';

/** At most one element per row, or per token. A step that can emit twice makes two lanes of one. */
interface Lane extends TimedValue, Pick<Output, 'tag'> {
  /** What each fused consumer made of it, once for each time that it takes it. */
  results: Map<number, Lane[][]>;
  /** By step id: its key, for each combine that takes it in JavaScript. */
  keys?: Map<number, KeyedExit & { isPair: boolean }>;
}

/** Drops what a JavaScript step will not read, and says which input of a join the rows are. */
export type Narrowing = (step: number, value: Value) => Pick<Exit, 'value' | 'side'>;

const MAX_LANES = 64;

/** The tag of the lanes that a step takes. */
function tagOf({ operation }: Step): string | undefined {
  return operation.kind === 'tagged' ? operation.tag : undefined;
}

export class Fusion {
  readonly #ir: Ir;
  readonly #world: World;
  readonly #root: number;
  /** The output of the root and of each fused step. */
  readonly #lanes = new Map<number, Lane[]>();
  readonly #aggregations: Aggregation[] = [];
  readonly #lookups = new Map<number, Lookup>();
  readonly #metrics: Program['metrics'] = [];
  readonly #whole = new Set<number>();
  #handBack: Ref;
  #recurrence: Recurrence | undefined;

  /** `handBack` are the rows that the source itself leaves to JavaScript. */
  constructor(ir: Ir, world: World, root: number, element: Value, handBack: Ref) {
    this.#ir = ir;
    this.#world = world;
    this.#root = root;
    this.#lanes.set(root, [{ mask: ir.TRUE, value: element, results: new Map() }]);
    this.#handBack = handBack;
  }

  /** Whether all code that the step can run for an element, short of failing, has been translated. */
  isWhole(step: number): boolean {
    return this.#whole.has(step);
  }

  #inputOf(step: Step, inputs: readonly number[]): Lane[] {
    return inputs
      .flatMap((input) => this.#lanes.get(input)!)
      .filter(({ tag }) => tag === tagOf(step));
  }

  /** Adds a step whose inputs are all fused, or throws a refusal and adds nothing. */
  add(step: Step, inputs: readonly number[], terms: Terms, state?: StateLifter): void {
    const ir = this.#ir;
    const calls = new Calls(ir, this.#world, step, this.#handBack, terms);
    const { handBack } = calls;
    const { operation } = step;
    const lanes = this.#inputOf(step, inputs);
    let results: TimedValue[][] = lanes.map(() => []);
    if (operation.kind === 'combine') {
      const lifted = lanes.flatMap((lane) =>
        liftCombine(calls, step.id, operation, lane).map((entry) =>
          this.#alignedWithMask({ ...entry, windows: lane.time?.windows }),
        ),
      );
      this.#aggregations.push(...lifted);
    } else if (isLookup(operation)) {
      const lifter = new LookupLifter(step);
      results = lanes.map((lane) => (lane.mask === ir.FALSE ? [] : [lifter.lift(calls, lane)]));
      this.#lookups.set(step.id, lifter.lookup);
    } else if (this.#lookups.has(inputs[0]!)) {
      // The step that makes a join's rows of its groups has them already.
      results = lanes.map(({ mask, value }) => [{ mask, value }]);
    } else {
      results = lanes.map((lane) => {
        if (operation.kind === 'window')
          return assignWindows(ir, operation.windowing.windows, lane, MAX_LANES);
        if (operation.kind === 'stamp') return [stamp(ir, calls.call(0, lane), lane, handBack)];
        const outputs = this.#apply(operation.kind, lane, (usage) =>
          calls.translate(0, lane, usage, { state: state?.before }),
        );
        return outputs.map((output) => ({ ...output, time: lane.time }));
      });
      if (results.flat().length > MAX_LANES)
        throw new Refusal('it can emit too many elements per row');
    }

    const recurrence = state?.finish(calls.state, calls.handedBack);
    const metrics = calls.metrics.map(({ metric, mask, value }) => ({
      ...metric!,
      mask,
      values: ir.within(ir.domains[mask], toNumber(ir, value)),
    }));
    this.#metrics.push(...metrics);
    // A combine has functions that are not translated, and so may a DoFn with state.
    if (!calls.isPartial && !state && step.functions.length === 1 && operation.kind !== 'combine')
      this.#whole.add(step.id);
    this.#recurrence ??= recurrence;
    this.#handBack = recurrence?.inJs ?? calls.handedBack;
    const made = results.map((list) =>
      list.map((output): Lane => ({ ...output, results: new Map() })),
    );
    lanes.forEach(({ results: taken }, index) => {
      taken.set(step.id, [...(taken.get(step.id) ?? []), made[index]!]);
    });
    this.#lanes.set(step.id, made.flat());
  }

  /**
   * For a combine that stays in JavaScript, and whose inputs are all fused. Returns whether its
   * accumulators are kept as numbers. It may throw a refusal.
   */
  addKeys(
    step: Step,
    operation: CombineOperation,
    inputs: readonly number[],
    terms: Terms,
  ): boolean {
    const [lane, other] = this.#inputOf(step, inputs);
    const calls = new Calls(this.#ir, this.#world, step, this.#handBack, terms);
    const found = lane && !other && !lane.time ? liftKey(calls, operation, lane) : undefined;
    if (!found) return false;
    const ofKeys = calls.handedBack;
    const input = { mask: lane!.mask, value: found.value };
    const lifted = orRefusal(() => ({
      accumulation: liftAccumulator(calls, operation, input),
      selected: liftSelection(calls, operation, input),
    }));
    const more = lifted instanceof Refusal ? undefined : lifted;
    if (!more?.accumulation && operation.key === 'none') return false;
    const handedBack = more ? calls.handedBack : ofKeys;
    // What is selected goes to the exchange with its key unpacked.
    const unsure = more?.selected ? undefined : found.unsure;
    this.#handBack = this.#ir.or(handedBack, unsure ?? this.#ir.FALSE);
    (lane!.keys ??= new Map()).set(step.id, {
      ...found,
      ...more,
      isPair: operation.key === 'pair',
    });
    return more?.accumulation !== undefined;
  }

  /** `consumers` are the stage's, by step. */
  finish(consumers: (step: number) => Step[], narrow: Narrowing): Program {
    const all = this.#finish(consumers, narrow, this.#handBack);
    // Only now is it known which tokens are made at all.
    const ir = this.#ir;
    const overflows = all.instructions.flatMap((entry, ref) =>
      entry?.code === 'tokens' ? ir.add({ code: 'overflow', operands: [ref] }) : [],
    );
    if (overflows.length === 0) return all;
    return this.#finish(
      consumers,
      narrow,
      overflows.reduce((a, b) => ir.or(a, b), this.#handBack),
    );
  }

  #finish(consumers: (step: number) => Step[], narrow: Narrowing, handBack: Ref): Program {
    const ir = this.#ir;
    ir.resetWork();
    const stays = ir.not(handBack);
    const exits: Exit[] = [];
    const kept = (mask: Ref): Ref => {
      ir.resetWork();
      return ir.and(mask, stays);
    };
    const exitOf = (step: number, lane: Lane): Exit => {
      const { value, side } = narrow(step, lane.value);
      const found = lane.keys?.get(step);
      const own = found?.isPair && value.type === 'record' ? value.fields.get('value') : value;
      return {
        step,
        mask: kept(lane.mask),
        value,
        side,
        moment: lane.time && momentValue(ir, lane.time),
        keyed: found && own && { ...found, value: own },
      };
    };
    const visit = (step: number, lane: Lane): void => {
      const left = new Map([...lane.results].map(([consumer, taken]) => [consumer, [...taken]]));
      for (const { id: consumer } of consumers(step).filter((other) => tagOf(other) === lane.tag)) {
        const results = left.get(consumer)?.shift();
        if (results) for (const result of results) visit(consumer, result);
        else if (lane.mask !== ir.FALSE) exits.push(exitOf(consumer, lane));
      }
    };
    visit(this.#root, this.#lanes.get(this.#root)![0]!);

    const aggregations = this.#aggregations.map((entry) => ({ ...entry, mask: kept(entry.mask) }));
    const tallies = [...this.#lanes].flatMap(([step, lanes]) =>
      lanes.flatMap(({ mask, tag }) => (tag === undefined ? { step, mask: kept(mask) } : [])),
    );
    const metrics = this.#metrics.map((entry) => ({ ...entry, mask: kept(entry.mask) }));
    const recurrence = this.#recurrence;
    const outputs = [
      handBack,
      ...tallies.map(({ mask }) => mask),
      ...metrics.flatMap(({ mask, values }) => [mask, values]),
      ...exits.flatMap(({ mask, value, moment, keyed }) => [
        mask,
        ...refsOf(value),
        ...(moment ? refsOf(moment) : []),
        ...(keyed ? vectorsOfKeyed(keyed) : []),
      ]),
      ...(recurrence ? vectorsOf(recurrence) : []),
      ...aggregations.flatMap(({ mask, keys, windows, parts }) => [
        mask,
        keys,
        windows?.starts ?? keys,
        ...parts.flatMap(({ values, present }) => [values, present]),
      ]),
    ];
    const instructions = liveInstructions(ir.instructions, outputs);
    return {
      instructions,
      domains: ir.domains.slice(),
      outputs,
      handBack,
      exits,
      aggregations,
      lookups: [...this.#lookups.values()].map((lookup) => withReadColumns(lookup, instructions)),
      tallies,
      metrics,
      recurrence,
    };
  }

  /** Gives each vector a lane per token, if that is what is aggregated. */
  #alignedWithMask({ keys, windows, parts, ...rest }: Aggregation): Aggregation {
    const ir = this.#ir;
    const aligned = (ref: Ref): Ref =>
      rest.mask === ir.FALSE ? ir.constant(0) : ir.within(ir.domains[rest.mask], ref);
    return {
      ...rest,
      keys: aligned(keys),
      windows: windows && { ...windows, starts: aligned(windows.starts) },
      parts: parts.map(({ kind, values, present }) => ({
        kind,
        values: aligned(values),
        present: aligned(present),
      })),
    };
  }

  #apply(
    kind: Step['operation']['kind'],
    { mask, value }: Masked,
    call: (usage: Usage) => Translation,
  ): Output[] {
    const ir = this.#ir;
    if (kind === 'flatten' || kind === 'tagged') return [{ mask, value }];
    if (kind === 'map') return [{ mask, value: asElement(call('value').result) }];
    if (kind === 'keyBy')
      return [{ mask, value: record({ key: asElement(call('value').result), value }) }];
    if (kind === 'filter')
      return [{ mask: ir.and(mask, isTruthy(ir, call('value').result)), value }];
    const { outputs } = call(kind === 'parDo' ? 'process' : 'iterable');
    return outputs.map((output) => ({ ...output, mask: ir.and(mask, output.mask) }));
  }
}

function withReadColumns(lookup: Lookup, instructions: Program['instructions']): Lookup {
  const read = new Set(
    instructions.flatMap((entry) =>
      entry?.code === 'joined' && entry.step === lookup.step && entry.part.of === 'column'
        ? entry.part.index
        : [],
    ),
  );
  return {
    ...lookup,
    columns: lookup.columns.map((column, i) => (read.has(i) ? column : undefined)),
  };
}

function vectorsOfKeyed({ keys, key, accumulation, selected }: KeyedExit): Ref[] {
  const rest = selected ? refsOf(selected) : [keys, ...(accumulation?.inputs ?? [])];
  return [...refsOf(key), ...rest];
}

function vectorsOf({ groups, inJs, fields, inputs }: Recurrence): Ref[] {
  return [groups, inJs, ...inputs, ...fields.flatMap(({ value, isEmpty }) => [value, isEmpty])];
}

function liveInstructions(
  all: readonly Instruction[],
  wanted: readonly Ref[],
): Program['instructions'] {
  const live = new Set(wanted);
  for (const ref of live) for (const operand of operandsOf(all[ref]!)) live.add(operand);
  return all.map((instruction, ref) => (live.has(ref) ? instruction : null));
}
