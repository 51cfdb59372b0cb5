// Rule: fuse steps into one vector program, for as long as their functions translate.

import type { Step } from '../core/graph.js';
import { Ir, type Instruction, type Ref } from '../expr/ir.js';
import type { ParsedFunction } from '../expr/parse.js';
import { Refusal } from '../expr/refusal.js';
import { translate, type Translation, type Usage } from '../expr/translate.js';
import {
  cases,
  isNothing,
  isTruthy,
  record,
  refsOf,
  type Masked,
  type Value,
} from '../expr/values.js';
import type { Aggregation, Exit, Program } from '../kernel/program.js';
import { assignWindows, momentValue, stamp, type TimedValue } from './fuse-time.js';
import { liftCombine } from './lift-combine.js';

/** At most one element per row. A step that can emit twice makes two lanes of one. */
interface Lane extends TimedValue {
  /** What each fused consumer made of it, once for each time that it takes it. */
  results: Map<number, Lane[][]>;
}

const MAX_LANES = 64;

export class Fusion {
  readonly #ir: Ir;
  readonly #root: number;
  /** The output of the root and of each fused step. */
  readonly #lanes = new Map<number, Lane[]>();
  readonly #aggregations: Aggregation[] = [];
  #handBack: Ref;

  constructor(root: number, element: (ir: Ir) => Value, hasIrregularRows: boolean) {
    const ir = (this.#ir = new Ir());
    this.#root = root;
    this.#lanes.set(root, [{ mask: ir.TRUE, value: element(ir), results: new Map() }]);
    this.#handBack = hasIrregularRows ? ir.add({ code: 'irregular' }) : ir.FALSE;
  }

  /** Adds a step whose inputs are all fused, or throws a refusal and adds nothing. */
  add(step: Step, inputs: readonly number[], functions: readonly ParsedFunction[]): void {
    const ir = this.#ir;
    ir.resetWork();
    let handedBack = this.#handBack;
    const handBack = (mask: Ref): void => void (handedBack = ir.or(handedBack, mask));
    const call = (index: number, { mask, value }: Masked, usage: Usage = 'value'): Translation => {
      const translation = translate(
        ir,
        functions[index]!,
        step.functions[index]!.constants,
        value,
        usage,
      );
      handBack(ir.and(mask, translation.throws));
      return translation;
    };

    const { operation } = step;
    const lanes = inputs.flatMap((input) => this.#lanes.get(input)!);
    let results: TimedValue[][] = lanes.map(() => []);
    if (operation.kind === 'combine') {
      const context = { ir, handBack, call: (fn: number, input: Masked) => call(fn, input).result };
      const lifted = lanes.flatMap((lane) =>
        liftCombine(context, step.id, operation, lane).map((entry) => ({
          ...entry,
          windows: lane.time?.windows,
        })),
      );
      this.#aggregations.push(...lifted);
    } else {
      results = lanes.map((lane) => {
        if (operation.kind === 'window')
          return assignWindows(ir, operation.windowing.windows, lane, MAX_LANES);
        if (operation.kind === 'stamp') return [stamp(ir, call(0, lane).result, lane, handBack)];
        const outputs = this.#apply(
          operation.kind,
          lane,
          (usage) => call(0, lane, usage),
          handBack,
        );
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
    const ir = this.#ir;
    const stays = ir.not(this.#handBack);
    const exits: Exit[] = [];
    const kept = (mask: Ref): Ref => {
      ir.resetWork();
      return ir.and(mask, stays);
    };
    const visit = (step: number, lane: Lane): void => {
      for (const consumer of consumers(step)) {
        const results = lane.results.get(consumer)?.shift();
        if (results) for (const result of results) visit(consumer, result);
        else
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
    const instructions = liveInstructions(ir.instructions, [
      this.#handBack,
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
    ]);
    return { instructions, handBack: this.#handBack, exits, aggregations, tallies };
  }

  #apply(
    kind: Step['operation']['kind'],
    { mask, value }: Masked,
    call: (usage: Usage) => Translation,
    handBack: (mask: Ref) => void,
  ): Masked[] {
    const ir = this.#ir;
    if (kind === 'flatten') return [{ mask, value }];
    if (kind === 'map') return [{ mask, value: call('value').result }];
    if (kind === 'keyBy') return [{ mask, value: record({ key: call('value').result, value }) }];
    if (kind === 'filter')
      return [{ mask: ir.and(mask, isTruthy(ir, call('value').result)), value }];

    const { outputs, result } = call(kind === 'parDo' ? 'process' : 'iterable');
    const emitted = outputs.map((output) => ({
      mask: ir.and(mask, output.mask),
      value: output.value,
    }));
    for (const returned of cases(ir, result, mask)) {
      if (returned.value.type === 'array') {
        emitted.push(...returned.value.items.map((item) => ({ mask: returned.mask, value: item })));
      } else if (!isNothing(returned.value)) handBack(returned.mask);
    }
    return emitted;
  }
}

function liveInstructions(
  all: readonly Instruction[],
  wanted: readonly Ref[],
): Program['instructions'] {
  const live = new Set(wanted);
  for (const ref of live) {
    const instruction = all[ref]!;
    if ('operands' in instruction) for (const operand of instruction.operands) live.add(operand);
  }
  return all.map((instruction, ref) => (live.has(ref) ? instruction : null));
}
