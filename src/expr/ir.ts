// The typed IR: operations on vectors of numbers, masks or strings, in dependency order. None can
// throw or have an effect, so all may run on every row of a batch, wanted or not.

import { foldConstants } from './fold.js';
import { Refusal } from './refusal.js';
import type { Pattern } from './regex-program.js';
import type { CallOutput, RowFunction } from './shapes.js';
import type { Splitter } from './splitters.js';
import type { Value } from './values.js';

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
  | 'lessString'
  | 'stringLength'
  | 'startsWith'
  | 'endsWith'
  | 'indexOf'
  | 'lastIndexOf'
  | 'charCodeAt'
  | 'substring'
  | 'trimStart'
  | 'trimEnd'
  | 'toLowerCase'
  | 'toUpperCase'
  | 'concat'
  | 'numberToString'
  | 'toFixed'
  | 'repeat'
  | 'match'
  | 'matchGroup'
  | 'replace'
  | 'parseDate'
  | 'isoString'
  | 'epochDay'
  | 'packedDate'
  | 'monthStart'
  | 'toWall'
  | 'fromWall'
  | 'stringToNumber'
  | 'parseDecimal'
  | 'parseInteger'
  | 'hasPairs'
  | 'isEmpty'
  | 'isMissing'
  | 'isUnsure'
  | 'piece'
  | 'countPieces'
  | 'findNumber'
  | 'findString'
  | 'item'
  | 'packNumber'
  | 'packString'
  | 'and'
  | 'or'
  | 'not'
  | 'choose';

export type Constant = number | boolean | string;

/** A column of a join's small side, the table of a key's primitive or of its pairs, or a list with an item for each key. */
export type JoinPart =
  | { of: 'column' | 'keys' | 'pairs'; index: number }
  | { of: 'ends' | 'repeated' }
  /** A mask: whether that side has text that no kernel can take. */
  | { of: 'hasOddText' };

export type Instruction =
  /** A column of the batch, or its mask of nulls. */
  | { code: 'column' | 'nulls'; column: number }
  /** The mask of the rows that the scanner could not read. */
  | { code: 'irregular' }
  | { code: 'constant'; value: Constant }
  /** A captured number. Nothing is concluded from it, so compiled code serves for any value. */
  | { code: 'parameter'; value: number }
  /** Data for a kernel: what `item` picks from, what `findNumber` and `findString` search, and how text is cut. */
  | { code: 'list' | 'index'; items: Constant[] }
  | { code: 'splitter'; splitter: Splitter }
  | { code: 'pattern'; pattern: Pattern }
  /** Without a name it is the local one. */
  | { code: 'zone'; name: string | undefined }
  | { code: 'joined'; step: number; part: JoinPart }
  | { code: 'kernel'; name: KernelName; operands: Ref[] }
  /** `**` or a function of Math: the host computes these, since any other library differs in the last bit. */
  | { code: 'host'; name: string; operands: Ref[] }
  /** All pieces of the text on the rows of a mask, or all matches of a join's key. It has a lane per token, and so has all that depends on it. */
  | { code: 'tokens'; operands: [text: Ref, mask: Ref, splitter: Ref] }
  /** The mask of the rows whose tokens did not fit. */
  | { code: 'overflow'; operands: [tokens: Ref] }
  /** Each token gets its row's lane; each row gets the number of its tokens that are in a mask. */
  | { code: 'spread' | 'total'; operands: [tokens: Ref, vector: Ref] }
  /** Each row gets the strings of its tokens that are in a mask, as one. */
  | { code: 'join'; operands: [tokens: Ref, texts: Ref, mask: Ref, separator: Ref] }
  /** Calls a function in JavaScript for the lanes of a mask, its first operand. Its own vector is the mask of those that must be handed back. */
  | { code: 'call'; operands: Ref[]; fn: RowFunction; argument: Value; outputs: CallOutput[] }
  /** A vector that a call fills. */
  | { code: 'result'; operands: [call: Ref] }
  /** A loop runs from `loop` to `repeat`. Only compiled code has them. */
  | { code: 'loop' }
  | { code: 'carried'; operands: [initial: Ref] }
  /**
   * The rows of `again` give each carried vector its next value and go round once more. The others
   * keep theirs, so afterwards every vector of the loop holds what it did on that row's last turn.
   * The result is the mask of the rows that were cut short.
   */
  | { code: 'repeat'; operands: [loop: Ref, again: Ref, ...carriedThenNext: Ref[]] };

/** Its lanes are all alike, so it serves for rows and for tokens. */
export function isUniform({ code }: Instruction): boolean {
  return [
    'constant',
    'parameter',
    'list',
    'index',
    'splitter',
    'pattern',
    'zone',
    'joined',
  ].includes(code);
}

/** Bounds the time that planning takes, as branches can multiply. */
const MAX_WORK = 40_000;

/** Builds a list of instructions in which none is repeated. */
export class Ir {
  readonly instructions: Instruction[] = [];
  /** For each instruction, the `tokens` that its lanes belong to; undefined for rows. */
  readonly domains: (Ref | undefined)[] = [];
  /** Whether it is for the compiler. */
  readonly isCompiled: boolean;
  readonly #known = new Map<string, Ref>();
  readonly #parameters = new Map<object, Map<PropertyKey, Ref>>();
  #work = 0;
  readonly TRUE = this.constant(true);
  readonly FALSE = this.constant(false);

  constructor(isCompiled: boolean) {
    this.isCompiled = isCompiled;
  }

  /** Starts the allowance of work afresh, for the next step. */
  resetWork(): void {
    this.#work = 0;
  }

  spend(): void {
    if (++this.#work > MAX_WORK) throw new Refusal('it is too large for the kernels');
  }

  /** Adds an instruction that is like no other. */
  append(instruction: Instruction, domain?: Ref): Ref {
    this.domains.push(domain);
    return this.instructions.push(instruction) - 1;
  }

  add(instruction: Instruction, domain?: Ref, identity = JSON.stringify(instruction)): Ref {
    if (!this.#known.has(identity)) this.#known.set(identity, this.append(instruction, domain));
    return this.#known.get(identity)!;
  }

  constant(value: Constant): Ref {
    // JSON has no NaN, infinities or -0.
    const text = Object.is(value, -0) ? '-0' : String(value);
    return this.add({ code: 'constant', value }, undefined, `${typeof value} ${text}`);
  }

  constantAt(ref: Ref): Constant | undefined {
    const instruction = this.instructions[ref]!;
    return instruction.code === 'constant' ? instruction.value : undefined;
  }

  /** The number that a variable of a function, or a property of an object, holds. */
  captured(value: number, owner: object, key: PropertyKey): Ref {
    if (!this.isCompiled) return this.constant(value);
    const known = this.#parameters.get(owner) ?? new Map<PropertyKey, Ref>();
    if (!known.has(key)) known.set(key, this.append({ code: 'parameter', value }));
    return this.#parameters.set(owner, known).get(owner)!.get(key)!;
  }

  kernel(name: KernelName, ...operands: Ref[]): Ref {
    this.spend();
    const [first, second] = operands.map((ref) => this.instructions[ref]!);
    // `word.length > 0` need not count.
    if (name === 'less' && second!.code === 'kernel' && second!.name === 'stringLength') {
      if (first!.code === 'constant' && first!.value === 0)
        return this.not(this.kernel('isEmpty', ...second!.operands));
    }
    // `typeof cell === 'object'` is just the mask of a column's nulls, which may rule out a branch.
    if (name === 'sameString' && first!.code === 'kernel' && first!.name === 'choose') {
      const [test, ...sides] = first!.operands;
      const [yes, no, other] = [...sides, operands[1]!].map((ref) => this.constantAt(ref));
      if (yes !== undefined && no !== undefined && other !== undefined)
        return this.choose(test!, this.constant(yes === other), this.constant(no === other));
    }
    return this.#apply({ code: 'kernel', name, operands });
  }

  host(name: string, ...operands: Ref[]): Ref {
    // V8 computes a square this way too.
    const isSquare = (name === '**' || name === 'pow') && this.constantAt(operands[1]!) === 2;
    return isSquare
      ? this.kernel('multiply', operands[0]!, operands[0]!)
      : this.#apply({ code: 'host', name, operands });
  }

  tokens(text: Ref, mask: Ref, splitter: Ref): Ref {
    if ((this.domains[text] ?? this.domains[mask]) !== undefined) {
      throw new Refusal('it splits text that has already been split');
    }
    return this.append(
      { code: 'tokens', operands: [text, mask, splitter] },
      this.instructions.length,
    );
  }

  /** The vector with a lane for each of these tokens. */
  within(tokens: Ref | undefined, ref: Ref): Ref {
    if (this.domains[ref] === tokens || isUniform(this.instructions[ref]!)) return ref;
    if (tokens === undefined || this.domains[ref] !== undefined)
      throw new Refusal('it mixes the pieces of two texts');
    return this.add({ code: 'spread', operands: [tokens, ref] }, tokens);
  }

  /** A mask of rows: those that it holds, or that have a token that it holds. */
  rowsOf(mask: Ref): Ref {
    const tokens = this.domains[mask];
    if (tokens === undefined) return mask;
    return this.kernel(
      'less',
      this.constant(0),
      this.add({ code: 'total', operands: [tokens, mask] }),
    );
  }

  and(a: Ref, b: Ref): Ref {
    if (a === this.FALSE || b === this.TRUE || a === b) return a;
    if (b === this.FALSE || a === this.TRUE) return b;
    return this.#areOpposite(a, b) ? this.FALSE : this.kernel('and', a, b);
  }

  or(a: Ref, b: Ref): Ref {
    if (a === this.TRUE || b === this.FALSE || a === b) return a;
    return b === this.TRUE || a === this.FALSE ? b : this.kernel('or', a, b);
  }

  not(a: Ref): Ref {
    if (a === this.TRUE || a === this.FALSE) return a === this.TRUE ? this.FALSE : this.TRUE;
    return this.#negated(a) ?? this.kernel('not', a);
  }

  choose(test: Ref, yes: Ref, no: Ref): Ref {
    if (test === this.TRUE || yes === no) return yes;
    if (test === this.FALSE) return no;
    if (no === this.FALSE || no === test) return this.and(test, yes);
    if (yes === this.TRUE || yes === test) return this.or(test, no);
    if (yes === this.FALSE) return this.and(this.not(test), no);
    return this.kernel('choose', test, yes, no);
  }

  #negated(ref: Ref): Ref | undefined {
    const instruction = this.instructions[ref]!;
    return instruction.code === 'kernel' && instruction.name === 'not'
      ? instruction.operands[0]
      : undefined;
  }

  #areOpposite(a: Ref, b: Ref): boolean {
    return this.#negated(a) === b || this.#negated(b) === a;
  }

  #apply(instruction: Extract<Instruction, { code: 'kernel' | 'host' }>): Ref {
    const constants = instruction.operands.map((ref) => this.constantAt(ref));
    const folded = constants.includes(undefined)
      ? undefined
      : foldConstants(instruction, constants as Constant[]);
    if (folded !== undefined) return this.constant(folded);
    const domain = instruction.operands
      .map((ref) => this.domains[ref])
      .find((found) => found !== undefined);
    return this.add(
      { ...instruction, operands: instruction.operands.map((ref) => this.within(domain, ref)) },
      domain,
    );
  }
}
