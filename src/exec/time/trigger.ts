// One trigger's progress in one key's window.

import type { TriggerSpec } from '../../core/windowing.js';

export interface Situation {
  /** Whether the watermark has reached the window's end. */
  pastEnd: boolean;
  now: number;
}

export class TriggerState {
  finished = false;
  readonly #spec: TriggerSpec;
  /** For the watermark trigger: the early one and the late one, either of which may be absent. */
  readonly #children: (TriggerState | undefined)[];
  #count = 0;
  #due = Infinity;
  #firedOnTime = false;

  constructor(spec: TriggerSpec) {
    this.#spec = spec;
    const children =
      spec.kind === 'watermark' ? [spec.early, spec.late] : 'children' in spec ? spec.children : [];
    this.#children = children.map((child) => child && new TriggerState(child));
  }

  onElement(situation: Situation): void {
    this.#count++;
    if (this.#spec.kind === 'delay')
      this.#due = Math.min(this.#due, situation.now + this.#spec.delay);
    for (const child of this.#active()) child.onElement(situation);
  }

  shouldFire(situation: Situation): boolean {
    const spec = this.#spec;
    const ready = (child: TriggerState): boolean => child.shouldFire(situation);
    if (this.finished) return false;
    if (spec.kind === 'count') return this.#count >= spec.count;
    if (spec.kind === 'delay') return this.#due <= situation.now;
    if (spec.kind === 'watermark' && situation.pastEnd && !this.#firedOnTime) return true;
    return spec.kind === 'all' ? this.#active().every(ready) : this.#active().some(ready);
  }

  /** Call only when `shouldFire` is true. */
  onFire(situation: Situation): void {
    const { kind } = this.#spec;
    const children = this.#children;
    if (kind === 'watermark' && situation.pastEnd && !this.#firedOnTime) {
      this.#firedOnTime = true;
      this.finished = !children[1];
      return;
    }
    const fired = this.#active().filter((child) => child.shouldFire(situation));
    for (const child of fired) child.onFire(situation);
    if (kind === 'repeat' || kind === 'watermark') {
      const child = fired[0]!;
      if (child.finished) children[children.indexOf(child)] = new TriggerState(child.#spec);
    } else if (kind === 'first' || kind === 'until') {
      this.finished = fired.some(
        (child) => child.finished || (kind === 'until' && child === children[1]),
      );
    } else this.finished = children.every((child) => child!.finished);
  }

  /** The earliest processing time after `now` at which `shouldFire` may change. */
  nextDue(now: number): number {
    return Math.min(
      this.#due > now ? this.#due : Infinity,
      ...this.#active().map((child) => child.nextDue(now)),
    );
  }

  /** Takes in the progress of a session that has been merged with this one's. */
  absorb(other: TriggerState): void {
    this.#count += other.#count;
    this.#due = Math.min(this.#due, other.#due);
    this.#firedOnTime ||= other.#firedOnTime;
    this.finished ||= other.finished;
    this.#children.forEach((child, index) => child?.absorb(other.#children[index]!));
  }

  /** For a merged session that now ends after the watermark, and so has its on-time pane to come. */
  reopen(): void {
    for (const child of this.#children) child?.reopen();
    if (this.#spec.kind === 'count' || this.#spec.kind === 'delay') return;
    this.#firedOnTime = false;
    this.finished &&=
      this.#spec.kind !== 'watermark' && this.#children.every((child) => child!.finished);
  }

  /** The children that are listening. */
  #active(): TriggerState[] {
    const { kind } = this.#spec;
    const children =
      kind === 'watermark' ? [this.#children[Number(this.#firedOnTime)]] : this.#children;
    const unfinished = children.filter((child): child is TriggerState => child?.finished === false);
    return kind === 'each' ? unfinished.slice(0, 1) : unfinished;
  }
}
