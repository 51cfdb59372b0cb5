// The state of one symbolic call: which rows are still running, and what the locals hold.

import type { Variable } from 'eslint-scope';
import type { Ir, Ref } from './ir.js';
import { Refusal } from './refusal.js';
import { UNDEFINED, choose, constantValue, number, type Masked, type Value } from './values.js';

/** What a local can hold besides data: a DoFn's context, its `output`, or a built-in. */
export type Binding = Value | { type: 'name'; name: string };

export class Frame {
  readonly ir: Ir;
  /** The rows that reach the code being translated. */
  alive: Ref;
  locals = new Map<Variable, Binding>();
  readonly outputs: Masked[] = [];
  readonly returns: Masked[] = [];
  /** The rows on which the function throws. They go to the original, which throws for real. */
  throws: Ref;

  constructor(ir: Ir) {
    this.ir = ir;
    this.alive = ir.TRUE;
    this.throws = ir.FALSE;
  }

  return(value: Value): void {
    if (this.alive !== this.ir.FALSE) this.returns.push({ mask: this.alive, value });
    this.alive = this.ir.FALSE;
  }

  throwHere(): void {
    this.throws = this.ir.or(this.throws, this.alive);
  }

  /** The returned value on every row that does not throw. */
  result(): Value {
    const last = this.returns.at(-1)?.value ?? UNDEFINED;
    return this.returns
      .slice(0, -1)
      .reduceRight((rest, { mask, value }) => choose(this.ir, mask, value, rest), last);
  }

  /** Translates both sides of a condition, and joins what they leave behind. */
  branch(test: Ref, yes: () => Value, no: () => Value): Value {
    const { ir, alive, locals } = this;
    if (test === ir.TRUE || test === ir.FALSE) return test === ir.TRUE ? yes() : no();
    const side = (condition: Ref, run: () => Value) => {
      const entered = (this.alive = ir.and(alive, condition));
      this.locals = new Map(locals);
      return {
        value: run(),
        alive: this.alive,
        locals: this.locals,
        whole: this.alive === entered,
      };
    };
    const [a, b] = [side(test, yes), side(ir.not(test), no)];
    this.alive = a.whole && b.whole ? alive : ir.or(a.alive, b.alive);
    if (a.alive === ir.FALSE || b.alive === ir.FALSE) {
      this.locals = a.alive === ir.FALSE ? b.locals : a.locals;
    } else this.locals = this.#join(test, a.locals, b.locals);
    return choose(ir, test, a.value, b.value);
  }

  /** Reads a property. As in JavaScript, reading from null or undefined throws. */
  property(object: Value, name: string): Value {
    const { ir } = this;
    ir.spend();
    switch (object.type) {
      case 'either':
        return this.branch(
          object.test,
          () => this.property(object.yes, name),
          () => this.property(object.no, name),
        );
      case 'null':
      case 'undefined':
        this.throwHere();
        return UNDEFINED;
      case 'record':
        if (object.fields.has(name)) return object.fields.get(name)!;
        if (!(name in Object.prototype)) return UNDEFINED;
        break;
      case 'array':
        if (name === 'length') return constantValue(ir, object.items.length);
        if (/^(?:0|[1-9]\d*)$/.test(name)) return object.items[Number(name)] ?? UNDEFINED;
        break;
      case 'string':
        if (name === 'length') return number(ir.kernel('stringLength', object.ref));
        break;
      default:
    }
    throw new Refusal(`it reads ${JSON.stringify(name)} from a value of type ${object.type}`);
  }

  /** A local that only one side set is dropped, so a later use of it is refused. */
  #join(
    test: Ref,
    yes: Map<Variable, Binding>,
    no: Map<Variable, Binding>,
  ): Map<Variable, Binding> {
    const joined = new Map<Variable, Binding>();
    for (const [variable, a] of yes) {
      const b = no.get(variable);
      if (a === b) joined.set(variable, a);
      else if (b && a.type !== 'name' && b.type !== 'name') {
        joined.set(variable, choose(this.ir, test, a, b));
      }
    }
    return joined;
  }
}
