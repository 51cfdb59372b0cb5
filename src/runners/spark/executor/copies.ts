// A task's copies of the stage's functions and of what they capture.

import { Revival } from '../../../closure/revive.js';
import { adviceOnWrites } from '../../../closure/tracer.js';
import { watchCopies, type Watch } from '../../../closure/watch.js';
import type { UserFunction } from '../../../core/graph.js';
import { cannotTravel, describeOwner, type KnownObjects } from '../references.js';
import type { RemoteStage } from '../task.js';

export class Copies implements KnownObjects {
  readonly #used: Set<number>;
  readonly #stage: RemoteStage;
  readonly #revival: Revival;
  readonly #watch: Watch;
  readonly #ids = new Map<unknown, number>();
  readonly #objects = new Map<number, unknown>();

  /** `used` gets the ids that blocks are given. */
  constructor(stage: RemoteStage, used: Set<number>) {
    const revival = new Revival(
      stage.heap,
      stage.views.map(({ spec }) => spec),
    );
    this.#used = used;
    this.#stage = stage;
    this.#revival = revival;
    this.#watch = watchCopies(stage.heap, revival);
    const { objects } = revival;
    // What a bundle fills and emits is its own, although the original began with it too.
    const fields = new Set(
      stage.heap.owners.flatMap(([node, keys]) =>
        keys.map((key): unknown =>
          Reflect.get(objects[node] as object, revival.valueOf(key) as PropertyKey),
        ),
      ),
    );
    for (const [node, id] of stage.known) {
      this.#objects.set(id, objects[node]);
      if (!fields.has(objects[node])) this.#ids.set(objects[node], id);
    }
  }

  functionsOf(step: number): UserFunction[] {
    return this.#revival.functionsOf(step);
  }

  has(object: object): boolean {
    return this.#ids.size > 0 && this.#ids.has(object);
  }

  idOf(object: object): number {
    const id = this.#ids.get(object);
    if (id === undefined) throw cannotTravel(describeOwner(object));
    this.#used.add(id);
    return id;
  }

  objectOf(id: number): unknown {
    return this.#objects.get(id);
  }

  /** A message, if the task has changed something that the other tasks have their own copies of. */
  whyChanged(): string | undefined {
    const object = this.#watch.changed();
    if (!object) return undefined;
    const [step, name] = this.#stage.captured.get(this.#revival.objects.indexOf(object))!;
    return `Step "${step}", or one after it, changed ${name}, of which each task on a cluster has its own copy; ${adviceOnWrites(name)}.`;
  }
}
