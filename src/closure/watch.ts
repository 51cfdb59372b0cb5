// Finds the writes that reading the code could not rule out, by comparing objects with how they were.

import { inspect, types } from 'node:util';
import { namedPropertiesOf } from './exactness.js';
import type { Heap } from './heap.js';
import { builtInOwners, languagePaths } from './intrinsics.js';
import { partsOf, prototypeOf } from './objects.js';
import type { Revival } from './revive.js';

const WHOLE = { depth: null, maxArrayLength: null, maxStringLength: null, customInspect: false };

/** One level of an object. What it holds is watched by itself. */
function stateOf(object: object, skipped: readonly PropertyKey[] = []): unknown[] {
  if (types.isTypedArray(object)) {
    const bytes = Buffer.from(object.buffer, object.byteOffset, object.byteLength);
    return [bytes.toString('latin1'), namedPropertiesOf(object)];
  }
  const { contents, keys } = partsOf(object);
  const state = contents.slice();
  state.push(
    prototypeOf(object),
    Object.isExtensible(object),
    types.isDate(object)
      ? object.getTime()
      : prototypeOf(object) === URL.prototype && (object as URL).href,
  );
  for (const key of keys) {
    if (skipped.includes(key)) continue;
    const descriptor = Object.getOwnPropertyDescriptor(object, key)!;
    const { value, enumerable, writable, configurable } = descriptor;
    if ('value' in descriptor) state.push(key, value);
    else state.push(key, Reflect.get(descriptor, 'get'), Reflect.get(descriptor, 'set'));
    if (!(enumerable && writable && configurable)) state.push(enumerable, writable, configurable);
  }
  // A bundle may replace these fields, as long as it leaves their like.
  if (skipped.length > 0)
    state.push(
      inspect(
        skipped.map((key): unknown => Reflect.get(object, key)),
        WHOLE,
      ),
    );
  return state;
}

export class Watch {
  readonly #objects: readonly object[];
  readonly #owners: ReadonlyMap<object, readonly PropertyKey[]>;
  readonly #states: unknown[][];

  /** `owners` are DoFns, with the fields that they may change within a bundle. */
  constructor(
    objects: Iterable<object>,
    owners: ReadonlyMap<object, readonly PropertyKey[]> = new Map(),
  ) {
    const watched = new Set(objects);
    for (const [owner, keys] of owners) {
      for (const key of keys) watched.delete(Reflect.get(owner, key) as object);
      watched.add(owner);
    }
    this.#objects = [...watched];
    this.#owners = owners;
    this.#states = this.#objects.map((object) => stateOf(object, owners.get(object)));
  }

  /** The first object that is not as it was. */
  changed(): object | undefined {
    return this.#objects.find((object, index) => {
      const [was, is] = [this.#states[index]!, stateOf(object, this.#owners.get(object))];
      return was.length !== is.length || was.some((part, i) => !Object.is(part, is[i]));
    });
  }
}

/** Watches the copies of whatever a step might change. */
export function watchCopies({ watched, owners, isOptimistic }: Heap, revival: Revival): Watch {
  const copyOf = (id: number): object => revival.objects[id] as object;
  const fields = owners.map(
    ([id, keys]) => [copyOf(id), keys.map((key) => revival.valueOf(key) as PropertyKey)] as const,
  );
  const builtIns = isOptimistic ? builtInOwners(languagePaths()) : [];
  return new Watch([...watched.map(copyOf), ...builtIns], new Map(fields));
}
