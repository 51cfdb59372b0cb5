// Gives each instruction of a program a vector, and computes them for a batch.

import { hostFunction } from '../expr/fold.js';
import { isUniform, type Instruction, type Ref } from '../expr/ir.js';
import { LANE_BYTES, type Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { JoinTable } from './join-table.js';
import type { Program } from './program.js';
import { sharedLookup } from './shared-lists.js';

/** Very wide programs take fewer rows, and fewer tokens, at a time, to stay within these. */
const ROW_BUDGET_BYTES = 16 * 1024 * 1024;
const TOKEN_BUDGET_BYTES = 64 * 1024 * 1024;

/** So that a program's vectors stay in the processor's nearest cache. */
const USUAL_ROWS = 1024;
const MOST_LIGHT_OPERATIONS = 48;

/** More than a scan has words, so only a very long line has too many. */
const MAX_TOKENS = 65_536;

/** The tokens that one instruction made of the batch. */
export interface Tokens {
  count: number;
  /** For each row, the 32-bit number of tokens up to and with its own. */
  ends: Address;
  overflow: Address;
}

type Computation = (rows: number) => void;

/** Whether it does so little with each row that a batch's calls from JavaScript count. It gets larger batches. */
export function isLight({ instructions, exits }: Program): boolean {
  const codes = instructions.map((entry) => entry?.code);
  return (
    exits.every(({ staysInVectors }) => staysInVectors) &&
    !codes.includes('tokens') &&
    !codes.includes('loop') &&
    !codes.includes('call') &&
    codes.filter((code) => code === 'kernel' || code === 'host').length <= MOST_LIGHT_OPERATIONS
  );
}

export class Vectors {
  /** The most rows that a batch may have. */
  readonly capacity: number;
  /** By column: where to put its values and its mask of nulls, if the program reads them. */
  readonly columns = new Map<number, Address>();
  readonly nulls = new Map<number, Address>();
  readonly #machine: Machine;
  readonly #program: Program;
  readonly #joins: ReadonlyMap<number, JoinTable>;
  readonly #tokenCapacity: number;
  readonly #addresses: Address[] = [];
  readonly #tokens = new Map<Ref | undefined, Tokens>();
  readonly #computations = new Map<Ref, Computation>();

  /** Compiled code keeps most values in registers, and calls for the rest in an order of its own. */
  constructor(
    machine: Machine,
    program: Program,
    isCompiled = false,
    joins: ReadonlyMap<number, JoinTable> = new Map(),
  ) {
    this.#joins = joins;
    this.#machine = machine;
    this.#program = program;
    const { instructions, domains, outputs } = program;
    const live = [...instructions.entries()].filter(
      (entry): entry is [Ref, Instruction] => entry[1] !== null,
    );
    this.capacity = Math.min(
      isLight(program) ? machine.batchRows : USUAL_ROWS,
      Math.ceil(ROW_BUDGET_BYTES / LANE_BYTES / live.length),
    );
    const hasTokens = live.some(([, { code }]) => code === 'tokens');
    this.#tokenCapacity = hasTokens
      ? Math.min(MAX_TOKENS, Math.ceil(TOKEN_BUDGET_BYTES / LANE_BYTES / live.length))
      : this.capacity;

    const lastUses = new Map<Ref, Ref | undefined>();
    for (const [ref, instruction] of live)
      for (const operand of operandsOf(instruction)) lastUses.set(operand, ref);
    for (const output of outputs) lastUses.delete(output);
    // Using a vector again once it is dead keeps a long program in the cache.
    const spare = [[], []] as [ofRows: Address[], ofTokens: Address[]];
    const spareFor = (ref: Ref): Address[] => spare[domains[ref] === undefined ? 0 : 1];
    const isScratch = (ref: Ref): boolean => ['kernel', 'host'].includes(instructions[ref]!.code);
    for (const [ref, instruction] of live) {
      if (
        isCompiled &&
        (isScratch(ref) || ['loop', 'carried', 'repeat'].includes(instruction.code))
      )
        continue;
      const reused = isScratch(ref) ? spareFor(ref).pop() : undefined;
      if (reused) this.#addresses[ref] = reused;
      this.#prepare(ref, instruction);
      for (const operand of new Set(operandsOf(instruction))) {
        if (!isCompiled && lastUses.get(operand) === ref && isScratch(operand))
          spareFor(operand).push(this.address(operand));
      }
    }
  }

  /** The first call allocates, so make it before any view of the memory is taken. */
  address(ref: Ref): Address {
    return (this.#addresses[ref] ??= this.#machine.allocateVector(this.#lanesFor(ref)));
  }

  /** Undefined for a vector with a lane per row. */
  tokensOf(ref: Ref): Tokens | undefined {
    return this.#tokens.get(this.#program.domains[ref]);
  }

  lanesOf(ref: Ref, rows: number): number {
    return this.tokensOf(ref)?.count ?? rows;
  }

  /** Gives each `call` instruction its computation, which needs the addresses of its results. */
  connect(
    computationOf: (ref: Ref, call: Extract<Instruction, { code: 'call' }>) => Computation,
  ): void {
    this.#program.instructions.forEach((instruction, ref) => {
      if (instruction?.code === 'call')
        this.#computations.set(ref, computationOf(ref, instruction));
    });
  }

  compute(rows: number): void {
    for (const computation of this.#computations.values()) computation(rows);
  }

  /** Computes one vector for compiled code, and returns its number of lanes. */
  computeOne(ref: Ref, rows: number): number {
    this.#computations.get(ref)?.(rows);
    return this.lanesOf(ref, rows);
  }

  count(mask: Ref, rows: number): number {
    return this.#machine.kernels.countTrue(
      this.lanesOf(mask, rows) * LANE_BYTES,
      this.address(mask),
    );
  }

  #lanesFor(ref: Ref): number {
    const isOfRows =
      this.#program.domains[ref] === undefined && !isUniform(this.#program.instructions[ref]!);
    return isOfRows ? this.capacity : this.#tokenCapacity;
  }

  #prepare(ref: Ref, instruction: Instruction): void {
    const machine = this.#machine;
    const { kernels } = machine;
    if (instruction.code === 'irregular') this.#addresses[ref] = kernels.irregular.value;
    if (instruction.code === 'overflow')
      this.#addresses[ref] = this.#tokens.get(instruction.operands[0])!.overflow;
    const out = this.address(ref);
    const [a = 0, b = a, c = 0, d = 0] = operandsOf(instruction).map((operand) =>
      this.address(operand),
    );
    const compute = (computation: Computation): void =>
      void this.#computations.set(ref, computation);
    const tokens = this.tokensOf(ref);
    switch (instruction.code) {
      case 'column':
        return void this.columns.set(instruction.column, out);
      case 'nulls':
        return void this.nulls.set(instruction.column, out);
      case 'constant':
      case 'parameter':
        return this.#fill(ref, instruction.value);
      case 'list':
      case 'index':
      case 'splitter':
      case 'pattern':
      case 'zone': {
        const data = this.#load(instruction);
        // Kernels read only the first lane.
        return machine.views.i32.set(
          [data, 'items' in instruction ? instruction.items.length : 0],
          out >> 2,
        );
      }
      case 'joined': {
        const lane = this.#joins.get(instruction.step)!.laneOf(instruction.part);
        if (instruction.part.of === 'hasOddText') return this.#fill(ref, lane[0] !== 0);
        return machine.views.i32.set(lane, out >> 2);
      }
      case 'kernel': {
        const { name, operands } = instruction;
        const shared = this.#program.sharedLists?.get(operands[0]!);
        if (shared) {
          const lookUp = sharedLookup(machine, shared, [out, b], this.#lanesFor(ref));
          return compute((rows) => lookUp(tokens?.count ?? rows));
        }
        const uniform =
          name === 'add' || name === 'multiply'
            ? operands.findIndex((operand) => isUniform(this.#program.instructions[operand]!))
            : -1;
        const kernel = kernels[uniform < 0 ? name : (`${name}Uniform` as 'addUniform')];
        const [first, second] = uniform === 0 ? [b, a] : [a, b];
        return compute((rows) =>
          kernel((tokens?.count ?? rows) * LANE_BYTES, out, first, second, c),
        );
      }
      case 'host': {
        const fn = hostFunction(instruction.name);
        const [to, first, second] = [out >> 3, a >> 3, b >> 3];
        return compute((rows) => {
          const { f64 } = machine.views;
          const lanes = tokens?.count ?? rows;
          for (let lane = 0; lane < lanes; lane++)
            f64[to + lane] = fn(f64[first + lane]!, f64[second + lane]);
        });
      }
      case 'tokens': {
        const made = {
          count: 0,
          ends: machine.allocateVector(this.capacity),
          overflow: machine.allocateVector(this.capacity),
        };
        this.#tokens.set(ref, made);
        const isJoin = this.#program.instructions[instruction.operands[2]]!.code === 'joined';
        const kernel = kernels[isJoin ? 'listMatches' : 'tokenise'];
        return compute(
          (rows) =>
            (made.count = kernel(
              rows,
              out,
              a,
              b,
              c,
              this.#tokenCapacity,
              made.ends,
              made.overflow,
            )),
        );
      }
      case 'spread':
      case 'total': {
        const source = this.#program.instructions[instruction.operands[1]]!;
        if (instruction.code === 'spread' && source.code === 'constant')
          return this.#fill(ref, source.value);
        const { ends } = this.#tokens.get(instruction.operands[0])!;
        const kernel = kernels[instruction.code];
        return compute((rows) => kernel(rows, out, b, ends));
      }
      case 'call':
        // This keeps its place in the order, until `connect`.
        return compute(() => undefined);
      case 'join': {
        const { ends } = this.#tokens.get(instruction.operands[0])!;
        return compute((rows) => kernels.joinTokens(rows, out, b, c, d, ends));
      }
      default:
    }
  }

  #fill(ref: Ref, value: number | boolean | string): void {
    const out = this.address(ref);
    this.#machine.write(out, value);
    const { bytes } = this.#machine.views;
    bytes.fill(
      Buffer.from(bytes.subarray(out, out + LANE_BYTES)),
      out,
      out + this.#lanesFor(ref) * LANE_BYTES + this.#machine.padding,
    );
  }

  #load(
    instruction: Extract<Instruction, { code: 'list' | 'index' | 'splitter' | 'pattern' | 'zone' }>,
  ): Address {
    const machine = this.#machine;
    if (instruction.code === 'splitter') return machine.splitter(instruction.splitter);
    if (instruction.code === 'pattern') return machine.pattern(instruction.pattern);
    if (instruction.code === 'zone')
      return machine.kernels.createZone(machine.text.addZone(instruction.name));
    const { items } = instruction;
    const list = machine.allocateVector(items.length);
    machine.writeAll(list, items);
    if (instruction.code === 'list') return list;
    const { kernels } = machine;
    const table = kernels.createTable(0);
    kernels.addKeys(table, items.length, list, Number(typeof items[0] === 'string'));
    return table;
  }
}

export function operandsOf(instruction: Instruction): readonly Ref[] {
  return 'operands' in instruction ? instruction.operands : [];
}
