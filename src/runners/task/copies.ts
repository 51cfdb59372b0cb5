// A task's copies of the stage's functions, of what they capture, and of what they are handed.

import type { Batch } from '../../batch/batch.js';
import { BatchReader } from '../../batch/reader.js';
import { describeOwner, type Codec } from '../../batch/references.js';
import type { Heap } from '../../closure/heap.js';
import { isPrivateKey, prototypesOf } from '../../closure/objects.js';
import { Revival } from '../../closure/revive.js';
import { Watch, watchCopies } from '../../closure/watch.js';
import { inStep } from '../../core/errors.js';
import type { Step, UserFunction, ViewSpec } from '../../core/graph.js';
import { ViewTable } from '../../exec/dofn/views.js';
import { Environment } from '../../exec/environment.js';
import { PRIVATE } from '../../expr/added-names.js';
import { hasEffects, type StageSpec } from './spec.js';

/** Plain data. */
export interface StageData {
  heap: Heap;
  /** The heap's nodes that an element may refer to, with the numbers that they have in the whole run. */
  known: [node: number, id: number][];
  /** For each of the stage's views, what `ViewTable.toList` gave: a node, or the rows of batches. One that only kernels read may be left out. */
  views: (number | Batch[] | undefined)[];
  /** Whether a step might change a side input. */
  watchesViews: boolean;
  /** `c.options`, or its node. */
  options: number | Record<string, unknown>;
  /** The options that could not be copied. A task that reads one is dropped. */
  withheld: string[];
  /** Whether the root's elements may have symbols or hidden properties. */
  hasUnusual: boolean;
}

/** Whether a copied function could make a property that only a close look finds. */
export function makesUnusual({ nodes, isOptimistic }: Heap): boolean {
  return (
    isOptimistic ||
    nodes.some(
      (node) =>
        node.kind === 'symbol' ||
        (node.kind === 'source' &&
          ['Symbol', PRIVATE].some((mark) => node.expression.includes(mark))),
    )
  );
}

/** A copy of a class keeps private members in a way that the original cannot read. */
function hasPrivateMethods(object: object): boolean {
  return [object, ...prototypesOf(object)].some((link) =>
    Object.getOwnPropertySymbols(link).some(isPrivateKey),
  );
}

export class Copies {
  readonly codec: Codec;
  readonly options: Readonly<Record<string, unknown>>;
  /** Set once a step has asked for an option that was withheld. It may have caught the error. */
  withheldOption: string | undefined;
  readonly #data: StageData;
  readonly #revival: Revival;
  readonly #watches: Watch[];

  constructor(
    stage: StageSpec,
    data: StageData,
    host: Pick<Codec, 'coders' | 'isLenient'> & { refuse(what: string): never },
  ) {
    const { heap } = data;
    const revival = (this.#revival = new Revival(heap, stage.views));
    const { objects, traps } = revival;
    this.#data = data;
    this.#watches = [watchCopies(heap, revival)];
    // What a bundle fills and emits is its own, although the original began with it too.
    const fields = new Set(
      heap.owners.flatMap(([node, keys]) =>
        keys.map((key): unknown =>
          Reflect.get(objects[node] as object, revival.valueOf(key) as PropertyKey),
        ),
      ),
    );
    const byId = new Map(data.known.map(([node, id]) => [id, objects[node]]));
    const ids = new Map(
      [...byId].flatMap(([id, object]) => (fields.has(object) ? [] : [[object, id] as const])),
    );
    this.codec = {
      ...host,
      isKnown: heap.isOptimistic
        ? (object) => ids.has(object) || (traps.hasWeakKeys && traps.weakKeys.has(object))
        : ids.size > 0
          ? (object) => ids.has(object)
          : undefined,
      idOf(object) {
        const isStuck =
          !ids.has(object) ||
          (Object.hasOwn(object as object, 'constructor') && hasPrivateMethods(object as object));
        return isStuck ? host.refuse(describeOwner(object)) : ids.get(object)!;
      },
      objectOf: (id) => byId.get(id),
      isWary:
        data.hasUnusual ||
        hasEffects(stage) ||
        makesUnusual(heap) ||
        [stage.root, ...stage.steps].some(({ coder }) => coder !== undefined),
    };
    this.options = this.#optionsOf(data);
  }

  /** Every object that is a copy. */
  get all(): ReadonlySet<unknown> {
    return this.#revival.all;
  }

  /** What only the main thread has, if a step has reached for it. */
  get touched(): string | undefined {
    return this.#revival.traps.touched;
  }

  functionsOf(step: number): UserFunction[] {
    return this.#revival.functionsOf(step);
  }

  fillViews(specs: readonly ViewSpec[], root: Step, { views }: Environment): void {
    specs.forEach((spec, i) => {
      const content = this.#data.views[i];
      if (content === undefined)
        return void views.set(
          spec,
          this.#revival.traps.standIn('its side input outside the kernels') as ViewTable,
        );
      // The caller has checked its size.
      const table = new ViewTable(spec, root, Infinity);
      table.fill(inStep(spec.name, () => this.#listOf(content)));
      views.set(spec, table);
      if (this.#data.watchesViews) this.#watches.push(new Watch(table.containers()));
    });
  }

  /** The node of an object that has been changed, or -1 if it has none, as a side input has not. */
  changed(): number | undefined {
    if (this.#revival.traps.hasChangedWeakly) return -1;
    const object = this.#watches.map((watch) => watch.changed()).find(Boolean);
    return object && this.#revival.objects.indexOf(object);
  }

  #listOf(view: number | Batch[]): unknown[] {
    if (typeof view === 'number') return this.#revival.objects[view] as unknown[];
    return view.flatMap((batch) => {
      const reader = BatchReader.of(batch, this.codec);
      return Array.from({ length: batch.rows }, (_, row) => reader.get(0, row));
    });
  }

  #optionsOf({ options, withheld }: StageData): Copies['options'] {
    const copied = {
      ...(typeof options === 'number' ? (this.#revival.objects[options] as object) : options),
    };
    for (const name of withheld) {
      const get = (): never => {
        this.withheldOption = name;
        throw new Error('This option was not copied.');
      };
      Object.defineProperty(copied, name, { get, enumerable: true });
    }
    return Object.freeze(copied);
  }
}
