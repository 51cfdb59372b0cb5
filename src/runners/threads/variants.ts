// The forms that a stage's tasks take, prebuilt, compiled or calling JavaScript, and which of them it ended on.

import type { Step } from '../../core/graph.js';
import { CombineTable } from '../../exec/grouping/combine.js';
import { NEEDS_COMPILER } from '../../expr/loops.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { CompiledProgram } from '../../kernel/program.js';
import type { Shapes } from '../../plan/call-in-js.js';
import { inputsWithin, type Layout, type Stage, type StageRecord } from '../../plan/stage.js';
import { describeStage, hasEffects, type StageSpec } from '../task/spec.js';
import type { Split } from '../task/split-reader.js';
import type { Compiling } from './compiling.js';
import type { ThreadsRun } from './exchanges.js';
import { bytesOf } from './partitions.js';

/** Below these, compiling cannot pay. They are not timings, since the order of keys may depend on them. */
const LEAST_BYTES_WITH_LOOP = 64 * 1024;
const LEAST_OPERATIONS = 24;
const LEAST_WORK = 2 ** 29;

/** One row in so many. */
const MOST_HANDED_BACK = 8;

export function mayRepay({ program, placements }: Stage, bytes: number): boolean {
  if ([...placements.values()].some(({ reason }) => reason === NEEDS_COMPILER))
    return bytes >= LEAST_BYTES_WITH_LOOP;
  const operations = program!.instructions.filter((entry) => entry?.code === 'kernel').length;
  return operations >= LEAST_OPERATIONS && operations * bytes >= LEAST_WORK;
}

export class Variants {
  readonly prebuilt: StageSpec;
  readonly #stage: Stage;
  readonly #run: ThreadsRun;
  readonly #record: StageRecord;
  #compiling: Compiling | undefined;
  #compiled: StageSpec | undefined;
  /** The layout whose program calls the functions that have no translation, while that serves. */
  #calling: { layout: Layout; spec: StageSpec } | undefined;
  #last: StageSpec;
  #bytesLeft: number;
  /** What each step had emitted in JavaScript when the last partition ended. */
  #emitted: Float64Array;

  constructor(stage: Stage, run: ThreadsRun, record: StageRecord, bytes: number) {
    this.#stage = stage;
    this.#run = run;
    this.#record = record;
    this.#bytesLeft = bytes;
    this.#emitted = run.chain.emitted.slice();
    this.#last = this.prebuilt = this.#describe(stage);
  }

  async prepare(): Promise<void> {
    const stage = this.#stage;
    const { settings, pacer, chain } = this.#run;
    const { compile = 'auto' } = settings;
    if (!stage.forCompiler || compile === 'never') return;
    // A worker sets up an imported DoFn for one form of its stage.
    if (compile === 'auto' && (hasEffects(this.prebuilt) || !mayRepay(stage, this.#bytesLeft)))
      return;
    const { Compiling } = await import('./compiling.js');
    const compiling = (this.#compiling = new Compiling(stage, settings));
    if (compile === 'always') {
      await compiling.wait(pacer);
      pacer.throwIfCancelled();
      this.#last = this.current();
    } else if (compiling.gainsSteps) {
      for (const barrier of stage.steps.map(({ id }) => chain.barriers.get(id)))
        if (barrier instanceof CombineTable) barrier.sortsKeys = true;
    }
  }

  /** Whether `call` could be of use. A stage that may be compiled keeps to that. */
  get mayCall(): boolean {
    return this.#stage.calling !== undefined && !this.#compiling && !hasEffects(this.prebuilt);
  }

  /** From now on, has the program call the functions whose results have these shapes. */
  call(shapes: Shapes): void {
    const layout = this.#stage.calling!.layOut(shapes);
    const forOriginals = layout?.program!.mustCallOnce ? this.prebuilt : undefined;
    this.#calling = layout && { layout, spec: { ...this.#describe(layout), forOriginals } };
  }

  /** What the next task should run. */
  current(): StageSpec {
    const compiling = this.#compiling;
    if (!compiling?.code) return this.#calling?.spec ?? this.prebuilt;
    return (this.#compiled ??= this.#describe(compiling.layout, compiling.code));
  }

  #describe(layout: Layout, compiled?: CompiledProgram): StageSpec {
    const { chain, exchanges } = this.#run;
    const bucketsOf = ({ id }: Step): number => exchanges.inputOf(id).buckets;
    return describeStage(this.#stage, layout, {
      stepCount: chain.inputs.length,
      bucketsOf,
      compiled,
    });
  }

  observe(spec: StageSpec, partition: Split, { times }: KernelOutcome): void {
    const [record, compiling] = [this.#record, this.#compiling];
    const bytes = bytesOf(partition);
    this.#bytesLeft -= bytes;
    this.#last = spec;
    const { chain, emittedInWasm } = this.#run;
    const { id } = this.#stage.root;
    // A row that is handed back is read and called again, so the first rows must have been like the rest.
    const handsBackMany = chain.emitted[id]! * MOST_HANDED_BACK > emittedInWasm[id]!;
    if (spec === this.prebuilt || handsBackMany) this.#calling = undefined;
    if (!compiling) return;
    compiling.observe(spec !== this.prebuilt, times, bytes, this.#bytesLeft);
    const [before, now] = [this.#emitted, (this.#emitted = this.#run.chain.emitted.slice())];
    if (spec !== this.prebuilt) {
      record.compiled ??= { fromCache: compiling.fromCache, partitions: 0 };
      record.compiled.partitions++;
      return;
    }
    const rows = (record.rowsBeforeCompiling ??= Array.from(now, () => 0));
    for (const step of this.#stage.steps) {
      if (this.#stage.placements.get(step.id)!.backend !== 'js-worker') continue;
      for (const input of inputsWithin(this.#stage, step))
        rows[step.id]! += now[input]! - before[input]!;
    }
  }

  /** Makes the stage's placements those that it ended on. */
  async settle(): Promise<void> {
    const [stage, compiling] = [this.#stage, this.#compiling];
    stage.shown = undefined;
    if (this.#calling?.spec === this.#last) Object.assign(stage, this.#calling.layout);
    if (!compiling) return;
    if (this.#last !== this.prebuilt) Object.assign(stage, compiling.layout);
    else if (compiling.failure)
      (await import('./compiling.js')).noteNotCompiled(stage, compiling.failure);
  }
}
