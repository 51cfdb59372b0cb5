// Runs a function symbolically, to learn what it gives for every row at once.

import type * as ES from 'estree';
import type { ParDoOperation, UserFunction } from '../core/graph.js';
import { callValue } from './calls.js';
import { CONTEXT } from './context.js';
import { Frame, type Slot } from './frame.js';
import type { Ir, Ref } from './ir.js';
import { emitAll } from './lists.js';
import { Retry, type LoopPlan } from './loops.js';
import { Refusal } from './refusal.js';
import { UNDEFINED, isNothing, mayHold, type Masked, type Output, type Value } from './values.js';
import { seal, withoutVersions } from './versions.js';
import type { World } from './world.js';

export interface Translation {
  result: Value;
  /** What it passed to `c.output`, yielded or returned to be iterated, in order. */
  outputs: Output[];
  /** Whether the original function may run code that was not translated, and then return. */
  isPartial: boolean;
  /** Masks of the rows that only the original function can take. */
  handedBack: Ref[];
  /** What it left in each field of state. */
  state: Value[];
}

/** What the engine does with the call: take its value, iterate it, or also pass a context. */
export type Usage = 'value' | 'iterable' | 'process';

export interface CallOptions {
  /** What a DoFn's fields of state hold, or by name the parts of an accumulator that it may assign to. */
  state?: ReadonlyMap<object | string, Value> | undefined;
  /** In place of the element. */
  args?: Value[];
  /** Whether no other step can see the element, so that the function may change it. */
  ownsElement?: boolean | undefined;
  /** What a DoFn has declared. */
  declared?: Pick<ParDoOperation, 'tags' | 'views'> | undefined;
}

/** What all code of one translation shares. */
export interface Run {
  ir: Ir;
  frame: Frame;
  world: World;
  /** The rows that really get here. Only those may keep a loop going, or be cut into tokens. */
  guard: Ref;
  usage: Usage;
  element: Value;
  declared: CallOptions['declared'];
  /** The fields of `CallOptions.state`, each of which is kept like a local. */
  state: readonly Slot[];
  /** The loops that an earlier attempt found it could not unroll. */
  loops: Map<ES.Node, LoopPlan>;
  /** The catch blocks that an earlier attempt could not translate. */
  skipped: Set<ES.Node>;
  /** How deep calls are nested. */
  depth: number;
}

function isThenable(value: Value): boolean {
  if (value.type === 'either') return isThenable(value.yes) || isThenable(value.no);
  if (value.type === 'instance' && value.prototype && 'then' in value.prototype) return true;
  if ('fields' in value) return value.fields.has('then') && mayHold(value, 'closure', 'held');
  return value.type === 'held' && 'then' in value.object;
}

/** The function must be portable, so that it has no effects and its globals are the built-in ones. */
export function translate(
  ir: Ir,
  world: World,
  { fn, self }: UserFunction,
  input: Masked,
  usage: Usage,
  { state: before = new Map(), args: given, ownsElement, declared }: CallOptions = {},
): Translation {
  const state = [...before.keys()].map((field) => ({ field }));
  const loops = new Map<ES.Node, LoopPlan>();
  const skipped = new Set<ES.Node>();
  const args: Value[] =
    given ?? (usage === 'process' ? [input.value, { type: 'name', name: CONTEXT }] : [input.value]);
  for (;;) {
    const frame = new Frame(ir);
    for (const slot of state) frame.locals.set(slot, before.get(slot.field)!);
    if (!ownsElement)
      for (const value of [input.value, ...args, ...before.values()]) seal(frame, value);
    const run = {
      ir,
      frame,
      world,
      guard: input.mask,
      usage,
      element: input.value,
      declared,
      state,
      loops,
      skipped,
      depth: 0,
    };
    try {
      const result = callValue(
        run,
        { type: 'held', object: fn },
        self ? { type: 'held', object: self } : UNDEFINED,
        args,
      );
      // JavaScript would await it.
      if (isThenable(result)) throw new Refusal('it returns an object with a `then`');
      if (usage !== 'value')
        frame.each(result, (returned) =>
          isNothing(returned) ? UNDEFINED : emitAll(run, returned),
        );
      return {
        result: withoutVersions(frame, result),
        isPartial: frame.isPartial,
        outputs: frame.outputs,
        handedBack: frame.handedBack,
        state: state.map((slot) => withoutVersions(frame, frame.locals.get(slot)!)),
      };
    } catch (error) {
      if (!(error instanceof Retry)) throw error;
      ir.resetWork();
    }
  }
}
