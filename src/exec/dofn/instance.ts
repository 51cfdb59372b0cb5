import type { DoFn } from '../../core/dofn.js';
import { inStep, stepFailure, type StepError } from '../../core/errors.js';
import type { Step } from '../../core/graph.js';
import { toCallable, type Callable } from '../call.js';
import { notTriedAgain } from '../retry/bundle.js';

/** The DoFn that a step is using. */
export class Instance {
  /** Empty for a plain function. */
  doFn: Partial<DoFn<unknown, unknown>>;
  process: Callable;
  readonly #step: Step;
  #isSetUp = false;

  constructor(step: Step) {
    this.#step = step;
    this.doFn = step.functions[0]!.self ?? {};
    this.process = toCallable(step.functions[0]!);
  }

  async call(hook: 'setup' | 'startBundle' | 'teardown'): Promise<void> {
    try {
      await this.doFn[hook]?.();
    } catch (error) {
      throw stepFailure(this.#step.name, error);
    }
  }

  async startBundle(): Promise<void> {
    if (!this.#isSetUp) await this.call('setup');
    this.#isSetUp = true;
    await this.call('startBundle');
  }

  async teardown(): Promise<void> {
    if (!this.#isSetUp) return;
    this.#isSetUp = false;
    await this.call('teardown');
  }

  /** Replaces a DoFn that has thrown. The step gets the new one too, since workers copy it from there. */
  async renew(failure: StepError): Promise<void> {
    const { functions, name } = this.#step;
    const { self, renew } = functions[0]!;
    if (!self) return;
    if (!renew)
      throw notTriedAgain(
        failure,
        '#private fields or arrow functions keep its DoFn from being copied',
      );
    // The failure that matters has happened already.
    await this.teardown().catch(() => undefined);
    const doFn = inStep(name, renew);
    functions[0] = { fn: Reflect.get(doFn, 'process') as Callable, self: doFn, renew };
    this.doFn = doFn;
    this.process = toCallable(functions[0]);
    await this.startBundle();
  }
}
