// The state of a symbolic run: which rows are still running, and what the locals hold.

import type { Variable } from 'eslint-scope';
import type { Ir, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import { UNDEFINED, UNWRITTEN, choose, type Definite, type Output, type Value } from './values.js';

/** A local of one call, a field of state, an object's version, or the value that a jump carries. */
export interface Slot {
  variable?: Variable;
  field?: object | string;
  isVersion?: boolean;
}

export interface State {
  alive: Ref;
  locals: Map<Slot, Value>;
}

/** A place that rows jump to: the end of a call, of a loop or of its turn, or a catch block. */
export interface Target extends Slot {
  arrivals: State[];
  /** How things stood where its reach begins. */
  alive: Ref;
  away: number;
  depth: number;
}

export class Frame implements State {
  readonly ir: Ir;
  /** The rows that reach the code being translated. */
  alive: Ref;
  locals = new Map<Slot, Value>();
  readonly outputs: Output[] = [];
  /** Masks of the rows that go to the original function: it throws on them, or no kernel is sure. */
  readonly handedBack: Ref[] = [];
  /** Whether rows that it hands back may go on to code that has not been translated. */
  isPartial = false;
  /** For versions.ts: the slot of each object that has been changed, those that may not be, and a count of the changes. */
  readonly versions = new Map<object, Slot>();
  readonly sealed = new Set<object>();
  readonly looped: object[] = [];
  changes = 0;
  /** The catch block that a throw leads to. */
  handler: Target | undefined;
  /** How many jumps have not landed. While that is unchanged, no row has been lost. */
  #away = 0;
  /** How many loops over tokens the code is inside. */
  #depth = 0;

  constructor(ir: Ir) {
    this.ir = ir;
    this.alive = ir.TRUE;
  }

  get isDead(): boolean {
    return this.alive === this.ir.FALSE;
  }

  get isInTokens(): boolean {
    return this.#depth > 0;
  }

  target(): Target {
    return { arrivals: [], alive: this.alive, away: this.#away, depth: this.#depth };
  }

  jump(target: Target, value?: Value): void {
    if (this.isDead) return;
    if (target.depth < this.#depth) throw new Refusal('it leaves a loop over pieces of text early');
    const locals = new Map(this.locals);
    if (value) locals.set(target, value);
    target.arrivals.push({ alive: this.alive, locals });
    this.#away++;
    this.alive = this.ir.FALSE;
  }

  /** Joins the rows that jumped here to those that are running, and gives the value that they carried. */
  land(target: Target): Value {
    const { ir } = this;
    const arrivals = target.arrivals.splice(0);
    for (const { alive, locals } of arrivals.toReversed()) {
      this.locals = this.isDead ? locals : this.#join(alive, locals, this.locals);
      this.alive = ir.or(alive, this.alive);
    }
    this.#away -= arrivals.length;
    if (this.#away === target.away && !this.isDead) this.alive = target.alive;
    const value = this.locals.get(target) ?? UNDEFINED;
    this.locals.delete(target);
    return value;
  }

  /** For rows on which a kernel is unsure of a value, or without a mask for those that take an untranslated path. */
  handBack(mask = this.ir.TRUE): Value {
    this.isPartial ||= mask === this.ir.TRUE && !this.isDead;
    return this.#leave(mask);
  }

  /** For an error that nothing in the function catches. */
  fail(): Value {
    return this.handler ? this.handBack() : this.#leave(this.ir.TRUE);
  }

  #leave(mask: Ref): Value {
    const { ir } = this;
    const rows = ir.and(this.alive, mask);
    if (rows === ir.FALSE) return UNDEFINED;
    this.handedBack.push(rows);
    this.#away++;
    this.alive = ir.and(this.alive, ir.not(mask));
    return UNDEFINED;
  }

  /** For where JavaScript is certain to throw. */
  throw(): Value {
    if (this.handler?.depth === this.#depth) this.jump(this.handler);
    return this.fail();
  }

  /** Translates both sides of a condition, and joins what they leave behind. */
  branch(test: Ref, yes: () => Value, no: () => Value): Value {
    const { ir, alive, locals } = this;
    if (test === ir.TRUE || test === ir.FALSE) return test === ir.TRUE ? yes() : no();
    if (this.isDead) return UNDEFINED;
    const away = this.#away;
    const side = (condition: Ref, run: () => Value): State & { value: Value } => {
      this.alive = ir.and(alive, condition);
      this.locals = new Map(locals);
      return { value: this.isDead ? UNDEFINED : run(), alive: this.alive, locals: this.locals };
    };
    const [a, b] = [side(test, yes), side(ir.not(test), no)];
    this.alive = this.#away === away ? alive : ir.or(a.alive, b.alive);
    const only = a.alive === ir.FALSE ? b : b.alive === ir.FALSE ? a : undefined;
    this.locals = only?.locals ?? this.#join(test, a.locals, b.locals);
    return only?.value ?? choose(ir, test, a.value, b.value);
  }

  /** Translates `use` once for each thing that the value may be. */
  each(value: Value, use: (value: Definite) => Value): Value {
    this.ir.spend();
    if (value.type !== 'either') return use(value);
    return this.branch(
      value.test,
      () => this.each(value.yes, use),
      () => this.each(value.no, use),
    );
  }

  /** Translates code that runs for all tokens of a mask at once, so no turn can see another's work. */
  forTokens<T>(mask: Ref, run: () => T): T {
    const { alive, locals } = this;
    const away = this.#away;
    this.alive = this.ir.and(mask, alive);
    this.locals = new Map(locals);
    this.#depth++;
    try {
      const result = run();
      const changed = [...locals].find(([slot, value]) => this.locals.get(slot) !== value);
      if (!changed || this.isDead) return result;
      throw new Refusal(
        `it carries \`${changed[0].variable?.name ?? 'state'}\` from one piece of text to the next`,
      );
    } finally {
      this.#depth--;
      this.#away = away;
      Object.assign(this, { alive, locals });
    }
  }

  /** A local that only one side set is dropped, so a later use of it is refused. */
  #join(test: Ref, yes: Map<Slot, Value>, no: Map<Slot, Value>): Map<Slot, Value> {
    const joined = new Map<Slot, Value>();
    for (const [slot, value] of yes) {
      if (no.has(slot)) joined.set(slot, choose(this.ir, test, value, no.get(slot)!));
    }
    for (const slot of this.versions.values()) {
      if (yes.has(slot) !== no.has(slot))
        joined.set(
          slot,
          choose(this.ir, test, yes.get(slot) ?? UNWRITTEN, no.get(slot) ?? UNWRITTEN),
        );
    }
    return joined;
  }
}
