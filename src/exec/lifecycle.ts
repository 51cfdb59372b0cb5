import type { DoFn } from '../core/dofn.js';
import { stepFailure } from '../core/errors.js';
import type { Step } from '../core/graph.js';
import type { Callable } from './call.js';
import type { Chain } from './chain.js';
import { finishBundle } from './pardo.js';

type Hooks = Partial<DoFn<unknown, unknown>>;

function hooksOf({ operation, functions }: Step): Hooks {
  return (operation.kind === 'parDo' && functions[0]!.self) || {};
}

async function call(step: Step, hook: 'setup' | 'startBundle' | 'teardown'): Promise<void> {
  try {
    await hooksOf(step)[hook]?.();
  } catch (error) {
    throw stepFailure(step.name, error);
  }
}

/** Calls the DoFns' optional methods. On the main thread, a stage is one bundle. */
export class Lifecycle {
  readonly #ready = new Set<Step>();

  async startBundle(steps: readonly Step[]): Promise<void> {
    for (const step of steps) {
      if (!this.#ready.has(step)) await call(step, 'setup');
      this.#ready.add(step);
      await call(step, 'startBundle');
    }
  }

  /** In graph order, so that a step finishes after all that can still feed it. */
  async finishBundle(steps: readonly Step[], chain: Chain): Promise<void> {
    for (const step of steps) {
      const hooks = hooksOf(step);
      if (!hooks.finishBundle) continue;
      await finishBundle(
        step.name,
        hooks.finishBundle.bind(hooks) as Callable,
        chain.outputs[step.id]!,
      );
    }
  }

  /** Tears every DoFn down once, and then throws the first failure. */
  async teardown(): Promise<void> {
    const failures: unknown[] = [];
    for (const step of this.#ready) {
      await call(step, 'teardown').catch((error: unknown) => failures.push(error));
    }
    this.#ready.clear();
    if (failures.length > 0) throw failures[0];
  }
}
