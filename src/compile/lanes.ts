// The body of one loop over a batch. A turn takes several SIMD values of two lanes each, named a, b,
// c…, since one chain of dependent operations would leave the processor waiting.

import { isUniform, type Instruction, type KernelName, type Ref } from '../expr/ir.js';
import type { Program } from '../kernel/program.js';
import { operandsOf } from '../kernel/vectors.js';
import { BITWISE, HELPERS, INSTRUCTIONS, SHIFTS, WRAPPING } from './operations.js';
import type { Unit } from './unit.js';

export const PARTS: readonly number[] = [0, 1, 2, 3];
export const TURN_BYTES = PARTS.length * 16;

/** A SIMD value holds four 32-bit integers, so these parts stand for themselves and the next. */
const PAIRS = PARTS.filter((part) => part % 2 === 0);

/** After this many turns of a loop, the rest of the batch is left to JavaScript, which can be stopped. */
export const FUEL = 2 ** 22;

export function suffix(part: number): string {
  return String.fromCharCode(97 + part);
}

export function allTrue(masks: readonly string[]): string {
  return `i64x2.all_true(${masks.reduce((a, b) => `v128.and(${a}, ${b})`)})`;
}

export class Lanes {
  readonly #unit: Unit;
  readonly #program: Program;
  /** The statements so far, by how many of the IR's loops they are in. */
  readonly #blocks: string[][] = [[]];
  /** How many loops each value changes in. It is computed in no more than those. */
  readonly #levels = new Map<Ref, number>();
  readonly #integers = new Set<Ref>();
  /** For a value that is surely an integer, the most bits that its size can take. */
  readonly #bits = new Map<Ref, number>();
  /** The variables that outlive a loop. */
  readonly #declared: string[] = [];
  #hasLoop = false;

  constructor(unit: Unit, program: Program) {
    this.#unit = unit;
    this.#program = program;
  }

  get lines(): string[] {
    const forLoops = [
      'if (fuel >= 0) fuel = FUEL;',
      'const left = i64x2.splat(i64(end - at));',
      ...PARTS.map(
        (part) =>
          `const inside_${suffix(part)} = i64x2.gt_s(left, i64x2(${part * 16}, ${part * 16 + 8}));`,
      ),
      ...this.#declared.map((name) => `let ${name}: v128;`),
    ];
    return [...(this.#hasLoop ? forLoops : []), ...this.#blocks[0]!];
  }

  add(ref: Ref, instruction: Instruction): void {
    const operands = operandsOf(instruction);
    if (instruction.code === 'loop') {
      this.#hasLoop = true;
      this.#blocks.push([]);
    } else if (instruction.code === 'repeat') this.#repeat(ref, operands[1]!, operands.slice(2));
    else if (instruction.code === 'carried') {
      this.#levels.set(ref, this.#blocks.length - 2);
      this.#set(ref, (part) => this.#part(operands[0]!, part), true);
      this.#levels.set(ref, this.#blocks.length - 1);
    } else {
      for (const operand of operands) this.#part(operand, 0);
      this.#levels.set(ref, Math.max(0, ...operands.map((operand) => this.#levelOf(operand))));
      if (instruction.code === 'host') this.#host(ref, instruction.name, operands);
      else if (instruction.code === 'kernel') this.#kernel(ref, instruction.name, operands);
    }
  }

  store(ref: Ref): void {
    const vector = this.#unit.bound({ vector: ref });
    for (const part of PARTS)
      this.#blocks[0]!.push(`v128.store(${vector} + at, ${this.#part(ref, part)}, ${part * 16});`);
  }

  #levelOf(ref: Ref): number {
    return this.#levels.get(ref) ?? 0;
  }

  #emit(ref: Ref, ...lines: string[]): void {
    this.#blocks[this.#levelOf(ref)]!.push(...lines);
  }

  #define(ref: Ref, name: string, value: string, changes = false): void {
    const isInLoop = this.#levelOf(ref) > 0;
    if (isInLoop) this.#declared.push(name);
    this.#emit(ref, `${isInLoop ? '' : changes ? 'let ' : 'const '}${name} = ${value};`);
  }

  #set(ref: Ref, value: (part: number) => string, changes = false): void {
    for (const part of PARTS) this.#define(ref, `v${ref}${suffix(part)}`, value(part), changes);
  }

  /** The name of two lanes of a value. One that was computed elsewhere is loaded. */
  #part(ref: Ref, part: number): string {
    const unit = this.#unit;
    if (isUniform(this.#program.instructions[ref]!))
      return unit.once(`k${ref}`, () => `v128.load(${unit.bound({ vector: ref })})`);
    if (!this.#levels.has(ref)) {
      this.#levels.set(ref, 0);
      this.#set(ref, (loaded) => `v128.load(${unit.bound({ vector: ref })} + at, ${loaded * 16})`);
    }
    return `v${ref}${suffix(part)}`;
  }

  #parts(refs: readonly Ref[], part: number): string[] {
    return refs.map((ref) => this.#part(ref, part));
  }

  /** Statements that have a prebuilt kernel put its results at `scratch`. */
  #viaKernel(name: KernelName, operands: readonly Ref[]): string[] {
    const scratch = this.#unit.bound({ name: 'scratch' });
    const places = operands.map((_, i) => `${scratch} + ${(i + 1) * TURN_BYTES}`);
    const signature = `(bytes: usize, out: usize, ${operands.map((_, i) => `${suffix(i)}: usize`).join(', ')}): void`;
    return [
      ...operands.flatMap((ref, i) =>
        PARTS.map((part) => `v128.store(${places[i]}, ${this.#part(ref, part)}, ${part * 16});`),
      ),
      `${this.#unit.external('kernels', name, signature)}(${TURN_BYTES}, ${scratch}, ${places.join(', ')});`,
    ];
  }

  #bitsOf(ref: Ref): number {
    const instruction = this.#program.instructions[ref]!;
    const isInteger = instruction.code === 'constant' && Number.isInteger(instruction.value);
    return isInteger
      ? Math.abs(instruction.value as number).toString(2).length
      : (this.#bits.get(ref) ?? Infinity);
  }

  /** The name of a value's ToInt32, for a pair of parts. */
  #integer(ref: Ref, pair: number): string {
    const unit = this.#unit;
    const instruction = this.#program.instructions[ref]!;
    const convert = (first: string, second: string): string =>
      unit.inlined('lanes', 'modestToInt32', first, second);
    const converted = (first: number): string =>
      convert(this.#part(ref, first), this.#part(ref, first + 1));
    const isModest = this.#bitsOf(ref) <= 51;
    if (instruction.code === 'constant' && isModest)
      return unit.once(`i${ref}`, () => converted(0));
    const name = (first: number): string => `i${ref}${suffix(first)}`;
    if (this.#integers.has(ref)) return name(pair);

    this.#integers.add(ref);
    const wrapping =
      this.#bits.has(ref) && instruction.code === 'kernel' && WRAPPING[instruction.name];
    for (const first of PAIRS) {
      const wrapped =
        wrapping &&
        `${wrapping[0]}(${operandsOf(instruction)
          .map((operand) => this.#integer(operand, first))
          .join(', ')})`;
      this.#define(ref, name(first), wrapped || converted(first), true);
    }
    if (wrapping || isModest) return name(pair);
    this.#emit(
      ref,
      `if (!${allTrue(PARTS.map((part) => unit.inlined('lanes', 'isModest', this.#part(ref, part))))}) {`,
      ...this.#viaKernel('bitOr', [ref, ref]),
      ...PAIRS.map((first) => `${name(first)} = ${convert(result(first), result(first + 1))};`),
      '}',
    );
    return name(pair);
  }

  #setInteger(ref: Ref, sign: 's' | 'u', value: (pair: number) => string): void {
    for (const pair of PAIRS) this.#define(ref, `i${ref}${suffix(pair)}`, value(pair));
    this.#integers.add(ref);
    this.#bits.set(ref, 32);
    this.#set(ref, (part) => {
      const four = this.#integer(ref, part - (part % 2));
      return `f64x2.convert_low_i32x4_${sign}(${part % 2 ? `i64x2.shuffle(${four}, ${four}, 1, 1)` : four})`;
    });
  }

  #kernel(ref: Ref, name: KernelName, operands: readonly Ref[]): void {
    const unit = this.#unit;
    const [first, second] = operands as [Ref, Ref];
    const bits = WRAPPING[name]?.[1](this.#bitsOf(first), this.#bitsOf(second));
    if (bits !== undefined && bits <= 53) this.#bits.set(ref, bits);

    if (INSTRUCTIONS[name])
      this.#set(ref, (part) => `${INSTRUCTIONS[name]}(${this.#parts(operands, part).join(', ')})`);
    else if (HELPERS[name])
      this.#set(ref, (part) => unit.inlined('lanes', HELPERS[name]!, this.#part(first, part)));
    else if (name === 'choose')
      this.#set(
        ref,
        (part) => `v128.bitselect(${this.#parts([...operands.slice(1), first], part).join(', ')})`,
      );
    else if (BITWISE[name])
      this.#setInteger(
        ref,
        's',
        (pair) => `${BITWISE[name]}(${this.#integer(first, pair)}, ${this.#integer(second, pair)})`,
      );
    else if (SHIFTS[name] && isUniform(this.#program.instructions[second]!)) {
      const sign = name === 'shiftRightUnsigned' ? 'u' : 's';
      this.#setInteger(
        ref,
        sign,
        (pair) =>
          `${SHIFTS[name]}(${this.#integer(first, pair)}, i32x4.extract_lane(${this.#integer(second, 0)}, 0))`,
      );
    } else if (name === 'remainder') this.#remainder(ref, operands);
    else if (name === 'item') {
      const [list, length] = [0, 1].map(
        (half) => `<u32>i32x4.extract_lane(${this.#part(first, 0)}, ${half})`,
      );
      this.#byLane(ref, 'i64x2', [second], ([index]) =>
        unit.inlined('lanes', 'itemAt', list!, length!, index!),
      );
    } else {
      this.#emit(ref, ...this.#viaKernel(name, operands));
      this.#set(ref, result);
    }
  }

  #remainder(ref: Ref, operands: readonly Ref[]): void {
    const inlined = (name: string, part: number): string =>
      this.#unit.inlined('lanes', name, ...this.#parts(operands, part));
    this.#set(ref, (part) => inlined('wholeRemainder', part), true);
    this.#emit(
      ref,
      `if (!${allTrue(PARTS.map((part) => inlined('dividesExactly', part)))}) {`,
      ...this.#viaKernel('remainder', operands),
      ...PARTS.map((part) => `${this.#part(ref, part)} = ${result(part)};`),
      '}',
    );
  }

  #byLane(
    ref: Ref,
    shape: string,
    operands: readonly Ref[],
    compute: (numbers: string[]) => string,
  ): void {
    const lane = (part: number, index: number): string =>
      compute(this.#parts(operands, part).map((two) => `f64x2.extract_lane(${two}, ${index})`));
    this.#set(
      ref,
      (part) => `${shape}.replace_lane(${shape}.splat(${lane(part, 0)}), 1, ${lane(part, 1)})`,
    );
  }

  #host(ref: Ref, name: string, operands: readonly Ref[]): void {
    const fn = this.#unit.external(
      'math',
      name,
      `(${operands.map((_, i) => `${suffix(i)}: f64`).join(', ')}): f64`,
    );
    this.#byLane(ref, 'f64x2', operands, (numbers) => `${fn}(${numbers.join(', ')})`);
  }

  #repeat(ref: Ref, again: Ref, updates: readonly Ref[]): void {
    const goesOn = PARTS.map(
      (part) => `v128.and(${this.#part(again, part)}, inside_${suffix(part)})`,
    );
    const steps = PARTS.flatMap((part) =>
      updates.flatMap((carried, i) =>
        i % 2 ? [] : [this.#parts([carried, updates[i + 1]!, again], part)],
      ),
    );
    // All next values are taken before any is set, since one may be another's. While no lane has
    // stopped, a predicted branch keeps the choosing out of the chain from turn to turn.
    const ending = [
      ...steps.map(([name, next]) => `let next_${name} = ${next};`),
      `if (!${allTrue(goesOn)}) {`,
      `if (!v128.any_true(${goesOn.reduce((a, b) => `v128.or(${a}, ${b})`)})) break;`,
      ...steps.map(
        ([name, next, mask]) => `next_${name} = v128.bitselect(${next}, ${name}, ${mask});`,
      ),
      '}',
      'if (--fuel < 0) break;',
      ...steps.map(([name]) => `${name} = next_${name};`),
    ];
    const body = this.#blocks.pop()!;
    const level = this.#blocks.length - 1;
    this.#blocks[level] = [...this.#blocks[level]!, 'while (true) {', ...body, ...ending, '}'];
    for (const [known, was] of this.#levels) this.#levels.set(known, Math.min(was, level));
    this.#levels.set(ref, level);
    this.#set(ref, (part) => this.#part(again, part));
  }
}

/** A part of what a prebuilt kernel has just given. */
function result(part: number): string {
  return `v128.load(scratch, ${part * 16})`;
}
