// The driver's side of the known objects. Those that some batch refers to go with every later stage.

import { KnownObjects } from '../../../batch/known-objects.js';
import { describeOwner, type Codec } from '../../../batch/references.js';
import { Inspector } from '../../../closure/inspect.js';
import { Tracer } from '../../../closure/tracer.js';
import type { Stage } from '../../../plan/stage.js';
import { Coders } from '../../../spill/codec/coders.js';
import { isOpen } from '../../../spill/codec/kinds.js';
import { cannotTravel } from '../frames.js';

/** The nodes that every process makes for itself. */
const NOT_COPIED = new Set(['global', 'symbol', 'metric', 'engine', 'view']);

export class Originals {
  /** Those that batches refer to. */
  readonly travelling = new Set<object>();
  readonly #stages: readonly Stage[];
  readonly #known = new KnownObjects();
  #captured: Set<unknown> | undefined;

  constructor(stages: readonly Stage[]) {
    this.#stages = stages;
  }

  /** Gives an object its number, whether or not it will travel. */
  number(object: object): number {
    return this.#known.idOf(object);
  }

  /** Why it cannot be copied whole, if it cannot. */
  whyStuck(object: object, name: string): string | undefined {
    return new Tracer(new Inspector([])).traceWhole([object], name).refusal?.message;
  }

  noteUsed(ids: Iterable<number>): void {
    for (const id of ids) this.travelling.add(this.#known.objectOf(id) as object);
  }

  codec(coders: Coders): Codec {
    return {
      coders,
      isKnown: (object) => this.#has(object),
      idOf: (object) => this.#idOf(object as object),
      objectOf: (id) => this.#objectOf(id),
      isWary: true,
      isLenient: true,
      refuse(what) {
        throw cannotTravel(what);
      },
    };
  }

  #has(object: object): boolean {
    this.#captured ??= new Set(
      this.#stages.flatMap(({ snapshot }) => {
        const { heap, originals } = snapshot!();
        return originals.filter((_, node) => !NOT_COPIED.has(heap.nodes[node]!.kind));
      }),
    );
    return this.#captured.has(object) || this.travelling.has(object);
  }

  /** A class that only the driver's elements have is found here. */
  #idOf(object: object): number {
    if (typeof object === 'symbol') throw cannotTravel(describeOwner(object));
    const reason = this.travelling.has(object) ? undefined : this.whyStuck(object, 'its class');
    if (reason) throw cannotTravel(`${describeOwner(object)} (${reason})`);
    this.travelling.add(object);
    return this.number(object);
  }

  #objectOf(id: number): unknown {
    const object = this.#known.objectOf(id) as object;
    // A task's copy of such a class keeps private fields in a way that the original cannot read.
    if (Object.hasOwn(object, 'constructor') && !isOpen(object))
      throw cannotTravel(describeOwner(object));
    return object;
  }
}
