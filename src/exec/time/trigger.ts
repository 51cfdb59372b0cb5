// One trigger's progress in one key's window.

import type { TriggerSpec } from '../../core/windowing.js';

export interface Situation {
  /** Whether the watermark has reached the window's end. */
  pastEnd: boolean;
  now: number;
  /** Whether the window is a session, which may yet merge with others. */
  mayMerge: boolean;
}

const [EARLY, LATE] = [0, 1];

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
    // A merge may make any child the active one.
    for (const child of situation.mayMerge ? this.#children : this.#active())
      child?.onElement(situation);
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
      this.finished = !children[LATE];
      this.#restart(EARLY);
      this.#restart(LATE);
      if (children[EARLY]) children[EARLY].finished = true;
      return;
    }
    const fired = this.#active().filter((child) => child.shouldFire(situation));
    for (const child of fired) child.onFire(situation);
    if (kind === 'each' && situation.mayMerge) this.#clear();
    if (kind === 'repeat' || kind === 'watermark') {
      if (fired[0]!.finished) this.#restart(children.indexOf(fired[0]));
    } else if (kind === 'first' || kind === 'until') {
      this.finished = fired.some(
        (child) => child.finished || (kind === 'until' && child === children[1]),
      );
      if (this.finished) this.#clear();
    } else this.finished = children.every((child) => child!.finished);
  }

  /** The earliest processing time after `now` at which `shouldFire` may change. */
  nextDue(now: number): number {
    return Math.min(
      this.#due > now ? this.#due : Infinity,
      ...this.#active().map((child) => child.nextDue(now)),
    );
  }

  /**
   * Becomes the trigger of a session that covers this one's and the `others`', as in Beam's trigger
   * state machines. There are no others if an element has only joined this one.
   */
  merge(others: readonly TriggerState[], situation: Situation): void {
    const { kind } = this.#spec;
    const children = this.#children;
    const mergeChild = (index: number): void =>
      children[index]?.merge(
        others.map((other) => other.#children[index]!),
        situation,
      );
    if (kind === 'count' || kind === 'delay') {
      for (const other of others) {
        this.#count += other.#count;
        this.#due = Math.min(this.#due, other.#due);
        this.finished ||= other.finished;
      }
      if (this.finished) this.#count = 0;
    } else if (kind === 'watermark') {
      this.#firedOnTime &&= situation.pastEnd && others.every((other) => other.#firedOnTime);
      this.finished = this.#firedOnTime && !children[LATE];
      if (this.#firedOnTime) return mergeChild(LATE);
      mergeChild(EARLY);
      if (children[EARLY]) children[EARLY].finished = false;
      this.#restart(LATE);
    } else {
      const isFinished = (child?: TriggerState): boolean => child!.finished;
      for (const index of children.keys()) {
        // In a sequence, those after the active one have not begun.
        if (kind === 'each' && !children.slice(0, index).every(isFinished)) this.#restart(index);
        else mergeChild(index);
      }
      this.finished =
        kind === 'first' || kind === 'until'
          ? children.some(isFinished)
          : kind !== 'repeat' && children.every(isFinished);
    }
  }

  #restart(index: number): void {
    const child = this.#children[index];
    if (child) this.#children[index] = new TriggerState(child.#spec);
  }

  /** Forgets the elements so far, but not which triggers have finished. */
  #clear(): void {
    this.#count = 0;
    this.#due = Infinity;
    for (const child of this.#children) if (child) child.#clear();
  }

  /** The children that are listening. */
  #active(): TriggerState[] {
    const { kind } = this.#spec;
    const children =
      kind === 'watermark' ? [this.#children[this.#firedOnTime ? LATE : EARLY]] : this.#children;
    const unfinished = children.filter((child): child is TriggerState => child?.finished === false);
    return kind === 'each' ? unfinished.slice(0, 1) : unfinished;
  }
}
