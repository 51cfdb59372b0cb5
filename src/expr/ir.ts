// The typed IR: operations on vectors of numbers, masks or strings, in dependency order. None can
// throw or have an effect, so all may run on every row of a batch, wanted or not.

import { Refusal } from './refusal.js';

/** A place in the list of operations, standing for that operation's vector. */
export type Ref = number;

/** Exports of the WebAssembly module. */
export type KernelName =
  | 'add'
  | 'subtract'
  | 'multiply'
  | 'divide'
  | 'remainder'
  | 'minimum'
  | 'maximum'
  | 'negate'
  | 'absolute'
  | 'squareRoot'
  | 'roundDown'
  | 'roundUp'
  | 'truncate'
  | 'round'
  | 'bitAnd'
  | 'bitOr'
  | 'bitXor'
  | 'shiftLeft'
  | 'shiftRight'
  | 'shiftRightUnsigned'
  | 'multiplyInt32'
  | 'equal'
  | 'less'
  | 'lessOrEqual'
  | 'sameString'
  | 'stringLength'
  | 'and'
  | 'or'
  | 'not'
  | 'choose';

export type Instruction =
  /** A column of the batch, or its mask of nulls. */
  | { code: 'column' | 'nulls'; column: number }
  /** The mask of the rows that the scanner could not read. */
  | { code: 'irregular' }
  | { code: 'constant'; value: number | boolean | string }
  | { code: 'kernel'; name: KernelName; operands: Ref[] }
  /** `**` or a function of Math: the host computes these, since any other library differs in the last bit. */
  | { code: 'host'; name: string; operands: Ref[] };

/** Bounds the time that planning takes, as branches can multiply. */
const MAX_WORK = 20_000;

/** Builds a list of instructions in which none is repeated. */
export class Ir {
  readonly instructions: Instruction[] = [];
  readonly #known = new Map<string, Ref>();
  #work = 0;
  readonly TRUE = this.constant(true);
  readonly FALSE = this.constant(false);

  /** Starts the allowance of work afresh, for the next step. */
  resetWork(): void {
    this.#work = 0;
  }

  spend(): void {
    if (++this.#work > MAX_WORK) throw new Refusal('it is too large for the kernels');
  }

  add(instruction: Instruction, identity = JSON.stringify(instruction)): Ref {
    let ref = this.#known.get(identity);
    if (ref === undefined) {
      ref = this.instructions.push(instruction) - 1;
      this.#known.set(identity, ref);
    }
    return ref;
  }

  constant(value: number | boolean | string): Ref {
    // JSON has no NaN, infinities or -0.
    const text = Object.is(value, -0) ? '-0' : String(value);
    return this.add({ code: 'constant', value }, `${typeof value} ${text}`);
  }

  kernel(name: KernelName, ...operands: Ref[]): Ref {
    this.spend();
    return this.add({ code: 'kernel', name, operands });
  }

  host(name: string, ...operands: Ref[]): Ref {
    return this.add({ code: 'host', name, operands });
  }

  and(a: Ref, b: Ref): Ref {
    if (a === this.FALSE || b === this.TRUE || a === b) return a;
    return b === this.FALSE || a === this.TRUE ? b : this.kernel('and', a, b);
  }

  or(a: Ref, b: Ref): Ref {
    if (a === this.TRUE || b === this.FALSE || a === b) return a;
    return b === this.TRUE || a === this.FALSE ? b : this.kernel('or', a, b);
  }

  not(a: Ref): Ref {
    if (a === this.TRUE || a === this.FALSE) return a === this.TRUE ? this.FALSE : this.TRUE;
    const instruction = this.instructions[a]!;
    const isNot = instruction.code === 'kernel' && instruction.name === 'not';
    return isNot ? instruction.operands[0]! : this.kernel('not', a);
  }

  choose(test: Ref, yes: Ref, no: Ref): Ref {
    if (test === this.TRUE || yes === no) return yes;
    if (test === this.FALSE) return no;
    if (no === this.FALSE || no === test) return this.and(test, yes);
    if (yes === this.TRUE || yes === test) return this.or(test, no);
    return this.kernel('choose', test, yes, no);
  }
}
