// `c.state(field)`, and the methods of a value's handle. The handle of the first field is named
// `<state> 0`, and its methods are `<state> 0 read` and so on. An accumulator that a function assigns to
// is state too.

import type { Slot } from './frame.js';
import { Refusal } from './refusal.js';
import type { Run } from './translate.js';
import { UNDEFINED, type Value } from './values.js';

/** No variable can have these names. */
export const STATE = '<state>';
export const ACCUMULATOR = '<accumulator>';

const METHODS: readonly PropertyKey[] = ['read', 'write', 'clear'];

export function isOfState(name: string): boolean {
  return name.startsWith(STATE);
}

/** Undefined unless the object is the accumulator, and has such a part. */
export function accumulatorSlot(
  { state }: Run,
  object: Value,
  name: PropertyKey | undefined,
): Slot | undefined {
  const isAccumulator = object.type === 'name' && object.name === ACCUMULATOR;
  return isAccumulator ? state.find(({ field }) => field === name) : undefined;
}

export function stateMember(name: string, member: PropertyKey): Value | undefined {
  if (name.split(' ').length !== 2 || !METHODS.includes(member)) return undefined;
  return { type: 'name', name: `${name} ${String(member)}` };
}

/** `self` is the call's `this`. */
export function stateCall(
  { frame, state }: Run,
  name: string,
  self: Value,
  [first]: readonly Value[],
): Value {
  const [, place, method] = name.split(' ');
  if (place === undefined) {
    const found = state.findIndex(({ field }) => first?.type === 'held' && first.object === field);
    if (found < 0) throw new Refusal('it is not clear which state it uses');
    return { type: 'name', name: `${STATE} ${found}` };
  }
  if (method === undefined || self.type !== 'name' || self.name !== `${STATE} ${place}`)
    throw new Refusal('it takes a method of state from its object');
  const slot = state[Number(place)]!;
  if (method === 'read') return frame.locals.get(slot)!;
  frame.locals.set(slot, (method === 'write' && first) || UNDEFINED);
  return UNDEFINED;
}
