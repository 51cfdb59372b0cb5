// A DoFn with lifecycle methods keeps things in its fields between calls, so two steps or two runs
// must not use one instance at once. The first gets the original, and the others get copies.

import { LIFECYCLE_METHODS } from '../../core/dofn.js';
import { BeamfuseError } from '../../core/errors.js';
import type { Graph, LogicalOperation, ParDoOperation } from '../../core/graph.js';
import { isPlainObject } from '../../core/keys.js';

/** The instances in use, each with a copy of how it was before. */
const inUse = new WeakMap<object, object>();

function copyFields(from: object, to: object, copies: Map<unknown, unknown>): object {
  copies.set(from, to);
  for (const [name, field] of Object.entries(Object.getOwnPropertyDescriptors(from))) {
    Object.defineProperty(
      to,
      name,
      'value' in field ? { ...field, value: copyData(field.value, copies) } : field,
    );
  }
  return to;
}

/** Instances of other classes, such as a client or a state field, stay shared. */
function copyData(value: unknown, copies: Map<unknown, unknown>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value);
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return copyFields(value, [], copies);
  if (isPlainObject(value))
    return copyFields(value, Object.create(prototype as object) as object, copies);
  if (prototype === Set.prototype)
    return copies.set(value, new Set(value as Set<unknown>)).get(value);
  if (prototype !== Map.prototype) return value;
  const map = new Map<unknown, unknown>();
  copies.set(value, map);
  for (const [key, entry] of value as Map<unknown, unknown>) map.set(key, copyData(entry, copies));
  return map;
}

function copyOf(doFn: object): object {
  return copyFields(
    doFn,
    Object.create(Object.getPrototypeOf(doFn) as object) as object,
    new Map(),
  );
}

/** Private fields stay with the original, and so does the `this` of an arrow function in a field. */
function canBeCopied(doFn: object): boolean {
  const source = (fn: unknown): string =>
    typeof fn === 'function' ? Function.prototype.toString.call(fn) : '';
  if (isPlainObject(doFn)) return true;
  for (
    let owner: object | null = doFn;
    owner;
    owner = Object.getPrototypeOf(owner) as object | null
  ) {
    if (source(owner.constructor).includes('.#')) return false;
  }
  return !Object.values(doFn).some((field) => /\bthis\b/.test(source(field)));
}

/** Gives each DoFn a way to be replaced, in a step that is this run's own. */
export function withRenewals<Op extends LogicalOperation>(graph: Graph<Op>): Graph<Op> {
  return graph.map((step) => {
    const user = step.functions[0];
    const doFn = step.operation.kind === 'parDo' ? user!.self : undefined;
    if (!doFn) return step;
    const pristine = !user!.renew && canBeCopied(doFn) && (inUse.get(doFn) ?? copyOf(doFn));
    const holdsOutputs =
      Reflect.get(doFn, 'finishBundle') && !(step.operation as ParDoOperation).module;
    return {
      ...step,
      functions: [pristine ? { ...user!, renew: () => copyOf(pristine) } : user!],
      ...(holdsOutputs && {
        pinned:
          'under retries, a DoFn with finishBundle has its bundles on the main thread; use ParDo.fromModule',
      }),
    };
  });
}

export class Instances {
  readonly #taken: object[] = [];

  /** The graph with a DoFn of its own in each step that needs one. */
  take<Op extends LogicalOperation>(graph: Graph<Op>): Graph<Op> {
    return graph.map((step) => {
      const user = step.functions[0];
      const doFn = step.operation.kind === 'parDo' ? user!.self : undefined;
      if (!doFn || !LIFECYCLE_METHODS.some((name) => Reflect.get(doFn, name))) return step;
      const pristine = inUse.get(doFn);
      if (!pristine) {
        inUse.set(doFn, copyOf(doFn));
        this.#taken.push(doFn);
        return step;
      }
      if (canBeCopied(doFn)) return { ...step, functions: [{ ...user!, self: copyOf(pristine) }] };
      throw new BeamfuseError(
        'INVALID_PIPELINE',
        `The DoFn of "${step.name}" is in use by another step or run, and its #private fields or arrow ` +
          'functions keep it from being copied. Make an instance for each, or use ordinary fields and methods.',
      );
    });
  }

  release(): void {
    for (const doFn of this.#taken.splice(0)) inUse.delete(doFn);
  }
}
