// Decides whether, and from when, a stage's tasks run compiled code.

import { hasCache } from '../../compile/cache.js';
import { Compilation, NO_COMPILER, hasCompiler } from '../../compile/compiler.js';
import { emit, type Emitted } from '../../compile/emit.js';
import { isInlined } from '../../compile/operations.js';
import { MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { Pacer } from '../../core/pacer.js';
import { hasNumericMarker } from '../../io/csv/cells.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { CompiledProgram, Program } from '../../kernel/program.js';
import type { CompiledLayout, Stage } from '../../plan/stage.js';

/** Processor time for one compile, most of which is loading the compiler. */
const COMPILE_MS = 1200;
/** Under a tighter limit the compiler would take more than the run. */
const LEAST_BUDGET = 512 * MIB;
/** A busy machine makes partitions look worth more, and slows the compile too. */
const MARGIN = 1.25;
/** Looking in the cache means planning and emitting the stage, and may find nothing. The saving must dwarf that. */
const LOOK_MS = { least: 40, perInstruction: 0.5 };
/** The share of the time that compiling is expected to save: of inlined kernels, and of JavaScript steps. */
const SAVES = { vectors: 0.6, steps: 0.25 };
/** A kernel that stays a call, against one that does not. */
const CALL_COST = 20;
/** The first partitions run before V8 has optimised anything. */
const WARM_UP = 2;
const SAMPLES = 3;
const TRIAL = 8;

export function emitFor({ source }: Stage, { program }: CompiledLayout): Emitted {
  const format = source.kind === 'files' ? source.reading.format : undefined;
  return emit(program, format?.kind === 'csv' && !hasNumericMarker(format) ? format.columns : []);
}

/** Says on each WebAssembly step why it is not compiled. */
export function noteNotCompiled({ placements }: Stage, reason: string): void {
  for (const [id, { backend }] of placements)
    if (backend === 'wasm')
      placements.set(id, { backend, reason: `it is not compiled: ${reason}` });
}

/** What a plan shows before a run. */
export function preview(stage: Stage, { compile, showSource }: Settings): void {
  const layout = stage.forCompiler?.();
  if (!layout) return;
  if (showSource) stage.generated = emitFor(stage, layout).source;
  if (compile !== 'always') return;
  if (hasCompiler()) stage.shown = layout;
  else noteNotCompiled(stage, NO_COMPILER);
}

function inlinedShare({ instructions }: Program): number {
  const costs = instructions.map((entry) => {
    if (entry?.code === 'kernel') return isInlined(entry.name) ? 1 : CALL_COST;
    return entry?.code === 'host' || entry?.code === 'tokens' ? 2 * CALL_COST : 0;
  });
  return (
    costs.filter((cost) => cost === 1).length /
    Math.max(
      1,
      costs.reduce<number>((a, b) => a + b, 0),
    )
  );
}

function median(numbers: readonly number[]): number {
  return numbers.toSorted((a, b) => a - b)[numbers.length >> 1]!;
}

export class Compiling {
  /** What the next task should run, if not the prebuilt kernels. */
  code: CompiledProgram | undefined;
  fromCache = false;
  /** Why compiled code was given up. */
  failure: string | undefined;
  readonly #stage: Stage;
  readonly #settings: Settings;
  #prepared: { emitted: Emitted; compilation: Compilation } | undefined;
  #hasStarted = false;
  /** Milliseconds per byte of recent partitions: in all, and what compiling may save. */
  readonly #prebuilt: { total: number; saving: number }[] = [];
  readonly #compiled: number[] = [];
  #seen = 0;

  constructor(stage: Stage, settings: Settings) {
    this.#stage = stage;
    this.#settings = settings;
  }

  /** Planned when it is first wanted, which for a long function takes a while. */
  get layout(): CompiledLayout {
    return this.#stage.forCompiler!();
  }

  /** Those of `code`, for another process. */
  get bytes(): Uint8Array | undefined {
    return this.#prepared?.compilation.bytes;
  }

  /** Whether compiling takes some step out of JavaScript. */
  get gainsSteps(): boolean {
    return [...this.#stage.placements].some(
      ([id, { backend }]) =>
        backend === 'js-worker' && this.layout.placements.get(id)!.backend !== backend,
    );
  }

  async wait({ signal }: Pacer): Promise<void> {
    if (this.#loadCached()) return;
    // The compiler's process holds nothing open.
    const keepAlive = setInterval(() => undefined, 1000);
    let stop: () => void = () => undefined;
    const cancelled = new Promise<void>((resolve) =>
      signal.addEventListener('abort', (stop = () => resolve())),
    );
    if (!signal.aborted) await Promise.race([this.#compile(), cancelled]);
    signal.removeEventListener('abort', stop);
    clearInterval(keepAlive);
  }

  /** Learns from a partition, with so many bytes still to come. */
  observe(
    wasCompiled: boolean,
    { total, vectors, steps }: KernelOutcome['times'],
    bytes: number,
    bytesLeft: number,
  ): void {
    if (this.#settings.compile === 'always' || bytes === 0) return;
    if (wasCompiled) return this.#judge(total / bytes);
    if (++this.#seen <= WARM_UP || this.#hasStarted) return;
    const saving =
      vectors * SAVES.vectors * inlinedShare(this.#stage.program!) +
      (this.gainsSteps ? steps * SAVES.steps : 0);
    if (this.#prebuilt.push({ total: total / bytes, saving: saving / bytes }) > SAMPLES)
      this.#prebuilt.shift();
    if (this.#prebuilt.length < SAMPLES) return;

    const perByte = median(this.#prebuilt.map((sample) => sample.saving));
    // The other threads go on while it compiles, and what they do is not saved.
    const meanwhile = (COMPILE_MS * this.#settings.workers) / this.#prebuiltRate();
    const repays = perByte * (bytesLeft - meanwhile) > COMPILE_MS * MARGIN;
    const lookMs =
      LOOK_MS.least + LOOK_MS.perInstruction * this.#stage.program!.instructions.length;
    const looks =
      !this.#prepared &&
      (repays || (perByte * bytesLeft > lookMs && hasCache(this.#settings.cacheDir)));
    if (looks && this.#loadCached()) this.#hasStarted = true;
    else if (repays && this.#settings.budget < LEAST_BUDGET)
      this.failure = 'the compiler needs a memoryLimit of 512 MB';
    else if (repays) void this.#compile();
  }

  #prebuiltRate(): number {
    return median(this.#prebuilt.map(({ total }) => total));
  }

  /** Goes back if compiled code turns out slower, as a loop whose turns vary widely can be. */
  #judge(rate: number): void {
    if (this.#compiled.length > TRIAL || this.#compiled.push(rate) <= TRIAL) return;
    if (median(this.#compiled.slice(-SAMPLES)) <= this.#prebuiltRate() * 1.1) return;
    this.code = undefined;
    this.failure = 'its compiled code was slower';
  }

  #prepare(): { emitted: Emitted; compilation: Compilation } {
    if (this.#prepared) return this.#prepared;
    const emitted = emitFor(this.#stage, this.layout);
    return (this.#prepared = {
      emitted,
      compilation: new Compilation(emitted.source, this.#settings.cacheDir),
    });
  }

  #use(module: CompiledProgram['module']): void {
    const { bindings, columns, aggregations } = this.#prepare().emitted;
    this.code = { module, bindings, columns, aggregations };
  }

  #loadCached(): boolean {
    const module = this.#prepare().compilation.cached();
    if (module) this.#use(module);
    return (this.fromCache = module !== undefined);
  }

  async #compile(): Promise<void> {
    this.#hasStarted = true;
    const outcome = await this.#prepare().compilation.compile();
    if (typeof outcome === 'string') this.failure = outcome;
    else this.#use(outcome);
  }
}
