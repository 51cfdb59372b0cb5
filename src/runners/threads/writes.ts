// Watches what a stage's portable steps capture, while the originals run on the main thread.

import type { Reach } from '../../closure/reach.js';
import { adviceOnWrites } from '../../closure/portable.js';
import { Watch } from '../../closure/watch.js';
import { Environment } from '../../exec/environment.js';
import type { Stage } from '../../plan/stage.js';

export class Writes {
  /** Whether what steps are handed is watched too. That is costly, and most code plainly only reads. */
  readonly watchesHanded: boolean;
  readonly #reaches: Reach[];
  readonly #watched: ReadonlySet<unknown>;
  readonly #watch: Watch;

  constructor({ portable, handed, handedCopies }: Stage, { views }: Environment) {
    const steps = [...portable.values()];
    this.watchesHanded = handedCopies!.mayBeChanged();
    const handedReaches = this.watchesHanded ? [...handedCopies!.reaches.values()] : [];
    const containers = this.watchesHanded
      ? [...handed!.views.keys()].flatMap((view) => views.get(view)!.containers())
      : [];
    this.#reaches = [...steps.map(({ reach }) => reach), ...handedReaches];
    this.#watched = new Set(this.#reaches.flatMap(({ exposed }) => [...exposed]));
    this.#watch = new Watch([
      ...steps.flatMap(({ reach, isBundled }) => (isBundled ? [] : [...reach.exposed])),
      ...handedReaches.flatMap(({ exposed }) => [...exposed]),
      ...containers,
    ]);
  }

  /** Whether tasks must watch their copy of an object. */
  watches(original: unknown): boolean {
    return this.#watched.has(original);
  }

  /** Why the stage must stay on the main thread, if something has been changed. */
  found(): string | undefined {
    const object = this.#watch.changed();
    return object && this.reasonFor(object);
  }

  reasonFor(object: object | undefined): string {
    if (!this.#watched.has(object))
      return 'a step of this stage changed a side input; change a copy of it';
    const name = (
      this.#reaches.find(({ names }) => names.has(object!)) ?? this.#reaches[0]!
    ).nameOf(object!);
    return `a step of this stage changed ${name}; ${adviceOnWrites(name)}`;
  }
}
