// Rule: fuse steps into one vector program, for as long as their functions translate.

import type { Step } from '../core/graph.js';
import type { Instruction, Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import { translate, type Translation, type Usage } from '../expr/translate.js';
import { asElement, isTruthy, record, refsOf, type Masked, type Value } from '../expr/values.js';
import type { World } from '../expr/world.js';
import type { Aggregation, Exit, Program } from '../kernel/program.js';
import { operandsOf } from '../kernel/vectors.js';
import { assignWindows, momentValue, stamp, type TimedValue } from './fuse-time.js';
import { liftCombine } from './lift-combine.js';

/** At most one element per row, or per token. A step that can emit twice makes two lanes of one. */
interface Lane extends TimedValue {
  /** What each fused consumer made of it, once for each time that it takes it. */
  results: Map<number, Lane[][]>;
}

const MAX_LANES = 64;

export class Fusion {
  readonly #ir: Ir;
  readonly #world: World;
  readonly #root: number;
  /** The output of the root and of each fused step. */
  readonly #lanes = new Map<number, Lane[]>();
  readonly #aggregations: Aggregation[] = [];
  #handBack: Ref;

  /** `handBack` are the rows that the source itself leaves to JavaScript. */
  constructor(ir: Ir, world: World, root: number, element: Value, handBack: Ref) {
    this.#ir = ir;
    this.#world = world;
    this.#root = root;
    this.#lanes.set(root, [{ mask: ir.TRUE, value: element, results: new Map() }]);
    this.#handBack = handBack;
  }

  /** Adds a step whose inputs are all fused, or throws a refusal and adds nothing. */
  add(step: Step, inputs: readonly number[]): void {
    const ir = this.#ir;
    ir.resetWork();
    let handedBack = this.#handBack;
    const handBack = (mask: Ref): void => void (handedBack = ir.or(handedBack, ir.rowsOf(mask)));
    const call = (index: number, { mask, value }: Masked, usage: Usage = 'value'): Translation => {
      // A row that has been handed back holds nothing sensible.
      const input = { mask: ir.and(mask, ir.not(handedBack)), value };
      const translation = translate(ir, this.#world, step.functions[index]!, input, usage);
      for (const rows of translation.handedBack) handBack(ir.and(mask, rows));
      return translation;
    };

    const { operation } = step;
    const lanes = inputs.flatMap((input) => this.#lanes.get(input)!);
    let results: TimedValue[][] = lanes.map(() => []);
    if (operation.kind === 'combine') {
      const context = { ir, handBack, call: (fn: number, input: Masked) => call(fn, input).result };
      const lifted = lanes.flatMap((lane) =>
        liftCombine(context, step.id, operation, lane).map((entry) =>
          this.#alignedWithMask({ ...entry, windows: lane.time?.windows }),
        ),
      );
      this.#aggregations.push(...lifted);
    } else {
      results = lanes.map((lane) => {
        if (operation.kind === 'window')
          return assignWindows(ir, operation.windowing.windows, lane, MAX_LANES);
        if (operation.kind === 'stamp') return [stamp(ir, call(0, lane).result, lane, handBack)];
        const outputs = this.#apply(operation.kind, lane, (usage) => call(0, lane, usage));
        return outputs.map((output) => ({ ...output, time: lane.time }));
      });
      if (results.flat().length > MAX_LANES)
        throw new Refusal('it can emit too many elements per row');
    }

    this.#handBack = handedBack;
    const made = results.map((list) =>
      list.map((output): Lane => ({ ...output, results: new Map() })),
    );
    lanes.forEach(({ results: taken }, index) => {
      taken.set(step.id, [...(taken.get(step.id) ?? []), made[index]!]);
    });
    this.#lanes.set(step.id, made.flat());
  }

  /** `consumers` are the stage's, by step. `narrow` may drop what a JavaScript step will not read. */
  finish(
    consumers: (step: number) => number[],
    narrow: (step: number, value: Value) => Value,
  ): Program {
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

  #finish(
    consumers: (step: number) => number[],
    narrow: (step: number, value: Value) => Value,
    handBack: Ref,
  ): Program {
    const ir = this.#ir;
    ir.resetWork();
    const stays = ir.not(handBack);
    const exits: Exit[] = [];
    const kept = (mask: Ref): Ref => {
      ir.resetWork();
      return ir.and(mask, stays);
    };
    const visit = (step: number, lane: Lane): void => {
      const left = new Map([...lane.results].map(([consumer, taken]) => [consumer, [...taken]]));
      for (const consumer of consumers(step)) {
        const results = left.get(consumer)?.shift();
        if (results) for (const result of results) visit(consumer, result);
        else if (lane.mask !== ir.FALSE)
          exits.push({
            step: consumer,
            mask: kept(lane.mask),
            value: narrow(consumer, lane.value),
            moment: lane.time && momentValue(ir, lane.time),
          });
      }
    };
    visit(this.#root, this.#lanes.get(this.#root)![0]!);

    const aggregations = this.#aggregations.map((entry) => ({ ...entry, mask: kept(entry.mask) }));
    const tallies = [...this.#lanes].flatMap(([step, lanes]) =>
      lanes.map(({ mask }) => ({ step, mask: kept(mask) })),
    );
    const outputs = [
      handBack,
      ...tallies.map(({ mask }) => mask),
      ...exits.flatMap(({ mask, value, moment }) => [
        mask,
        ...refsOf(value),
        ...(moment ? refsOf(moment) : []),
      ]),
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
      tallies,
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
  ): Masked[] {
    const ir = this.#ir;
    if (kind === 'flatten') return [{ mask, value }];
    if (kind === 'map') return [{ mask, value: asElement(call('value').result) }];
    if (kind === 'keyBy')
      return [{ mask, value: record({ key: asElement(call('value').result), value }) }];
    if (kind === 'filter')
      return [{ mask: ir.and(mask, isTruthy(ir, call('value').result)), value }];
    const { outputs } = call(kind === 'parDo' ? 'process' : 'iterable');
    return outputs.map((output) => ({ mask: ir.and(mask, output.mask), value: output.value }));
  }
}

function liveInstructions(
  all: readonly Instruction[],
  wanted: readonly Ref[],
): Program['instructions'] {
  const live = new Set(wanted);
  for (const ref of live) for (const operand of operandsOf(all[ref]!)) live.add(operand);
  return all.map((instruction, ref) => (live.has(ref) ? instruction : null));
}
