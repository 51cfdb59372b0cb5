// What the translator may ask about the values around a stage's functions. A kernel holds captured values as
// they were, so it may read only what no step can change.

import { costOfItems } from '../closure/copy-budget.js';
import type { Captured, Inspector } from '../closure/inspect.js';
import { isPrivateKey } from '../closure/objects.js';
import type { ViewSpec } from '../core/graph.js';
import { metricRecipe } from '../core/metrics.js';
import { Refusal } from '../expr/refusal.js';
import type { Callee, Member, World } from '../expr/world.js';
import type { Sharing } from './sharing.js';
import type { Stage } from './stage.js';

export class StageWorld implements World {
  /**
   * The steps that let an object get away which a kernel reads. That is harmless if they are translated
   * whole, since the translator knows no way to change it or pass it on.
   */
  readonly trusted = new Set<number>();
  readonly #stage: Stage;
  readonly #inspector: Inspector;
  readonly #sharing: Sharing;
  readonly #distrusted: ReadonlySet<number>;

  /** `distrusted` are the steps that an earlier attempt did not translate whole. */
  constructor(
    stage: Stage,
    inspector: Inspector,
    sharing: Sharing,
    distrusted: ReadonlySet<number>,
  ) {
    this.#stage = stage;
    this.#inspector = inspector;
    this.#sharing = sharing;
    this.#distrusted = distrusted;
  }

  callee(fn: object): Callee {
    return this.#inspector.callee(fn);
  }

  variable(fn: object, name: string): Captured | undefined {
    return this.#inspector.variable(fn, name);
  }

  member(object: object, key: PropertyKey): Member | undefined {
    const member = this.#inspector.member(object, key);
    if (!member && isPrivateKey(key)) throw new Refusal('it reads a private field that is missing');
    return member;
  }

  checkStable(object: object): void {
    if (metricRecipe(object)) throw new Refusal('it reads a property of a metric');
    // The tracer has made room for the items of any other collection.
    if (ArrayBuffer.isView(object) && !this.#inspector.hasRoom(costOfItems(object)))
      throw new Refusal('it reads a typed array that is too large for a kernel');
    for (const [id, { reach }] of this.#sharing.portable) {
      if (!reach.exposed.has(object) || !reach.dependsOn(object)) continue;
      if (this.#distrusted.has(id))
        throw new Refusal(
          `a step passes ${reach.nameOf(object)} on, and so might change it; capture the fields, or freeze it`,
        );
      this.trusted.add(id);
    }
    const { handed } = this.#sharing;
    for (const reach of handed.reaches.values())
      if (reach.exposed.has(object) && reach.dependsOn(object)) this.#checkHanded();
  }

  sideInput(view: ViewSpec): unknown {
    const known = this.#stage.handed?.views.get(view);
    if (!known) throw new Refusal('it is planned again once its side input is complete');
    if (!known.global) throw new Refusal('its side input is in windows, or is empty');
    this.#checkHanded();
    return known.global.content;
  }

  #checkHanded(): void {
    for (const { id, name } of this.#sharing.handed.possibleWriters()) {
      if (this.#distrusted.has(id)) throw new Refusal(`"${name}" might change the side input`);
      this.trusted.add(id);
    }
  }
}
