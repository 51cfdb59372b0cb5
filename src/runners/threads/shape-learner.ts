// Notes what a stage's JavaScript functions emit for the first rows, in a task whose result is dropped.

import type { ProcessContext } from '../../core/dofn.js';
import type { UserFunction, ViewSpec } from '../../core/graph.js';
import { widen, type OutputShape, type RowFunction } from '../../expr/shapes.js';
import { MOST_OUTPUTS, invoker } from '../../kernel/invoke.js';
import { nameOf, type Shapes } from '../../plan/call-in-js.js';

/** The trial ends at either. A function that is slower gains nothing from what follows it. */
const ENOUGH = { calls: 512, ms: 300 };
/** One call in so many may have results that no vectors hold. */
const MOST_MISFITS = 50;

interface Notes {
  calls: number;
  misfits: number;
  outputs: OutputShape[];
}

export class ShapeLearner {
  readonly #functions: readonly RowFunction[];
  readonly #notes = new Map<string, Notes>();
  #started: number | undefined;

  constructor(functions: readonly RowFunction[]) {
    this.#functions = functions;
  }

  /** Gives a function that notes what the copy emits, and passes it on. */
  readonly replace = (user: UserFunction, step: number, index: number): UserFunction => {
    const fn = this.#functions.find((known) => known.step === step && known.index === index);
    if (!fn) return user;
    const notes: Notes = { calls: 0, misfits: 0, outputs: [] };
    this.#notes.set(nameOf(fn), notes);
    let emitted: [value: unknown, tag: string | undefined][] = [];
    let context: ProcessContext<unknown>;
    const invoke = invoker(
      fn,
      user,
      (value, tag) => void emitted.push([value, tag]),
      (view: ViewSpec) => context.sideInput(view),
    );
    const noting = (element: unknown, given: ProcessContext<unknown>): unknown => {
      if (
        notes.calls === ENOUGH.calls ||
        performance.now() - (this.#started ??= performance.now()) > ENOUGH.ms
      )
        throw new Error('The trial has seen enough.');
      [emitted, context] = [[], given];
      notes.calls++;
      const fits =
        invoke(element) && emitted.every(([value, tag], turn) => note(notes, value, tag, turn));
      notes.misfits += Number(!fits);
      if (fn.usage === 'value') return emitted[0]?.[0];
      for (const [value, name] of emitted) if (name !== undefined) given.outputTo({ name }, value);
      return emitted.flatMap(([value, tag]) => (tag === undefined ? [value] : []));
    };
    return { ...user, fn: noting };
  };

  shapes(): Shapes {
    const useful = [...this.#notes].filter(
      ([, { calls, misfits, outputs }]) => outputs.length > 0 && misfits * MOST_MISFITS <= calls,
    );
    return new Map(
      useful.map(([name, { outputs }]) => [name, outputs.toSorted((a, b) => a.turn - b.turn)]),
    );
  }
}

function note({ outputs }: Notes, value: unknown, tag: string | undefined, turn: number): boolean {
  // A value that fails half-way must leave no trace.
  if (turn === MOST_OUTPUTS || !widen([], value)) return false;
  if (!outputs.some((known) => known.turn === turn && known.tag === tag))
    outputs.push({ turn, tag, shape: [] });
  return widen(outputs.find((known) => known.turn === turn && known.tag === tag)!.shape, value);
}
