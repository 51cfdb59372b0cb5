// What a function can do besides returning: the members of a DoFn's context, and Metrics.

import { TupleTag } from '../core/dofn.js';
import { Metrics, type MetricRecipe } from '../core/metrics.js';
import { Refusal } from './refusal.js';
import { STATE } from './state.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  asElement,
  capturedValue,
  constantValue,
  knownText,
  number,
  type Value,
} from './values.js';
import { seal, upToDate, withoutVersions } from './versions.js';

/** No variable can have this name, so it cannot be mistaken for a built-in. */
export const CONTEXT = '<context>';

export function emit({ frame }: Run, value: Value, tag?: string): Value {
  if (frame.isDead) return UNDEFINED;
  seal(frame, upToDate(frame, value));
  frame.outputs.push({ mask: frame.alive, value: asElement(withoutVersions(frame, value)), tag });
  return UNDEFINED;
}

export function contextMember({ element, state }: Run, name: PropertyKey): Value {
  if (name === 'element') return element;
  if (name === 'state' && state.length > 0) return { type: 'name', name: STATE };
  if (name === 'output' || name === 'outputTo' || name === 'sideInput')
    return { type: 'name', name: `${CONTEXT}.${name}` };
  throw new Refusal(`it reads c.${String(name)}`);
}

/** Undefined if there is no translation. */
export function contextCall(run: Run, name: string, args: readonly Value[]): Value | undefined {
  const { ir, frame, world, declared } = run;
  const [first = UNDEFINED, second = UNDEFINED] = args;
  if (name === `${CONTEXT}.output`) return emit(run, first);
  if (name === CONTEXT || args.length > 2) return undefined;
  return frame.each(first, (given) => {
    const object = given.type === 'held' ? given.object : undefined;
    const view = declared?.views.find((other) => other === object);
    if (name === `${CONTEXT}.sideInput` && view)
      return capturedValue(ir, world.sideInput(view), view, 'content');
    if (
      name === `${CONTEXT}.outputTo` &&
      object instanceof TupleTag &&
      declared?.tags.includes(object.name)
    )
      return emit(run, second, object.name);
    throw new Refusal('it is not clear which tag or side input it uses');
  });
}

/** A method of `Metrics`, or of one metric. Undefined if there is no translation. */
export function metricCall(
  { ir, frame }: Run,
  [kind, name]: MetricRecipe,
  method: string,
  [given = UNDEFINED]: readonly Value[],
): Value | undefined {
  if (kind === undefined) {
    const known = knownText(ir, given);
    if (known === undefined || (method !== 'counter' && method !== 'distribution'))
      return undefined;
    return { type: 'held', object: Metrics[method](known) };
  }
  // A gauge keeps the last value, and a row that is handed back would come out of turn.
  if (kind === 'gauge' || !(kind === 'counter' ? ['inc', 'dec'] : ['update']).includes(method))
    return undefined;
  return frame.each(given, (value) => {
    const amount = kind === 'counter' && value.type === 'undefined' ? constantValue(ir, 1) : value;
    if (amount.type !== 'number') return frame.handBack();
    const signed = method === 'dec' ? number(ir.kernel('negate', amount.ref)) : amount;
    frame.outputs.push({ mask: frame.alive, value: signed, metric: { kind, name: name! } });
    return UNDEFINED;
  });
}
