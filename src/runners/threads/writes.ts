// Watches what a stage's portable steps capture, while the originals run on the main thread.

import type { Reach } from '../../closure/reach.js';
import { adviceOnWrites } from '../../closure/tracer.js';
import { Watch } from '../../closure/watch.js';
import type { Stage } from '../../plan/stage.js';

export class Writes {
  readonly #reaches: Reach[];
  readonly #watch: Watch;

  constructor({ portable }: Stage) {
    const steps = [...portable.values()];
    this.#reaches = steps.map(({ reach }) => reach);
    this.#watch = new Watch(
      steps.flatMap(({ reach, isBundled }) => (isBundled ? [] : [...reach.exposed])),
    );
  }

  /** Why the stage must stay on the main thread, if something has been changed. */
  found(): string | undefined {
    const object = this.#watch.changed();
    return object && this.reasonFor(object);
  }

  reasonFor(object: object): string {
    const name = (this.#reaches.find(({ names }) => names.has(object)) ?? this.#reaches[0]!).nameOf(
      object,
    );
    return `a step of this stage changed ${name}; ${adviceOnWrites(name)}`;
  }
}
