// Compiles a regular expression for the kernels' matcher. assembly/regex/program.ts has the format.
// The matcher sees only ASCII, so the host's own RegExp can say which characters each class holds.

import type { AST } from '@eslint-community/regexpp';
import { require } from '../core/require.js';
import { shorten } from '../core/text.js';
import { Refusal } from './refusal.js';

export interface Pattern {
  regex: RegExp;
  /** Those that are saved. */
  groups: { name: string | null; isInEveryMatch: boolean }[];
  words: number[];
}

const OPS = [
  'match',
  'character',
  'run',
  'split',
  'jump',
  'save',
  'clear',
  'start',
  'end',
  'boundary',
  'lookahead',
] as const;

/** Targets are places in the list of instructions. A set has a bit for each character. */
interface Op {
  name: (typeof OPS)[number];
  operands: number[];
  targets: number[];
  set?: bigint;
}

const MOST = { instructions: 2000, groups: 64, characters: 2 ** 30 };
const FLAGS = { isGlobal: 1, isAnchored: 2, hasFirstSet: 4 };
const ASCII = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));

function isOneCharacter({ type }: AST.Node): boolean {
  return type.startsWith('Character');
}

function mayBeEmpty(node: AST.Element): boolean {
  if (node.type === 'Quantifier') return node.min === 0 || mayBeEmpty(node.element);
  if (node.type !== 'Group' && node.type !== 'CapturingGroup') return !isOneCharacter(node);
  return node.alternatives.some(({ elements }) => elements.every(mayBeEmpty));
}

function isOptional({ parent }: AST.Node): boolean {
  if (!parent) return false;
  if (parent.type === 'Quantifier' && parent.min === 0) return true;
  return ('alternatives' in parent && parent.alternatives.length > 1) || isOptional(parent);
}

function setWords(set: bigint): number[] {
  const bytes = new Uint8Array(16);
  for (let code = 0; code < 128; code++)
    bytes[code & 15]! |= Number((set >> BigInt(code)) & 1n) << (code >> 4);
  return [...new Int32Array(bytes.buffer)];
}

class Compiler {
  readonly ops: Op[] = [];
  readonly #regex: RegExp;
  readonly #groups: readonly AST.CapturingGroup[];

  constructor(regex: RegExp, groups: readonly AST.CapturingGroup[]) {
    this.#regex = regex;
    this.#groups = groups;
  }

  refuse(part: string): never {
    throw new Refusal(`the kernels cannot match ${part}, in ${shorten(String(this.#regex))}`);
  }

  add(name: Op['name'], operands: number[] = [], set?: bigint): Op {
    if (this.ops.length === MOST.instructions) this.refuse('so long a pattern');
    this.ops.push({ name, operands, targets: [], set });
    return this.ops.at(-1)!;
  }

  alternatives(alternatives: readonly AST.Alternative[]): void {
    const jumps = alternatives.flatMap(({ elements }, i) => {
      const split = i < alternatives.length - 1 ? this.add('split') : undefined;
      split?.targets.push(this.ops.length);
      for (const element of elements) this.#element(element);
      const jump = split ? [this.add('jump')] : [];
      split?.targets.push(this.ops.length);
      return jump;
    });
    for (const { targets } of jumps) targets.push(this.ops.length);
  }

  /**
   * The characters that the instructions from this one on can start with. Undefined if that does not settle
   * whether they match. Where `endsFail`, reaching the end of the pattern or of the text adds none.
   */
  firstSet(from: number, endsFail: boolean, seen = new Set<number>()): bigint | undefined {
    if (seen.has(from)) return 0n;
    seen.add(from);
    const { name, operands, targets, set = 0n } = this.ops[from]!;
    if (name === 'character' || (name === 'run' && operands[0]! > 0)) return set;
    if (name === 'match' || (name === 'end' && !operands[0])) return endsFail ? 0n : undefined;
    if (!['run', 'split', 'jump', 'save', 'clear'].includes(name)) return undefined;
    return (targets.length > 0 ? targets : [from + 1]).reduce<bigint | undefined>((all, next) => {
      const more = this.firstSet(next, endsFail, seen);
      return all === undefined || more === undefined ? undefined : all | more;
    }, set);
  }

  #setOf(node: AST.Node): bigint {
    // Alone, `\1` or `\c` would mean something else than in its place.
    const source = node.type === 'Character' ? this.#escaped(node.value) : node.raw;
    const member = new RegExp(source, this.#regex.flags.replace(/[dgm]/g, ''));
    return ASCII.reduce((set, text, code) => set | (BigInt(member.test(text)) << BigInt(code)), 0n);
  }

  #escaped(code: number): string {
    const digits = code.toString(16).padStart(4, '0');
    return this.#regex.unicode ? `\\u{${digits}}` : `\\u${digits}`;
  }

  #groupsIn({ start, end }: AST.Node): number[] {
    return this.#groups.flatMap((group, i) =>
      group.start >= start && group.end <= end ? i + 1 : [],
    );
  }

  #element(node: AST.Element): void {
    if (isOneCharacter(node)) {
      const set = this.#setOf(node);
      const isSingle = set > 0n && (set & (set - 1n)) === 0n;
      if (isSingle) this.add('character', [set.toString(2).length - 1], set);
      else this.add('run', [1, 1], set);
    } else if (node.type === 'Quantifier') this.#quantifier(node);
    else if (node.type === 'Assertion') this.#assertion(node);
    else if (node.type === 'CapturingGroup') {
      const group = this.#groups.indexOf(node) + 1;
      if (group) this.add('save', [group * 2]);
      this.alternatives(node.alternatives);
      if (group) this.add('save', [group * 2 + 1]);
    } else if (node.type === 'Group' && !node.modifiers) this.alternatives(node.alternatives);
    else this.refuse(`\`${node.raw}\``);
  }

  #assertion(node: AST.Assertion): void {
    if (node.kind === 'start' || node.kind === 'end')
      return void this.add(node.kind, [Number(this.#regex.multiline)]);
    if (node.kind === 'word') return void this.add('boundary', [Number(node.negate)]);
    if (node.kind !== 'lookahead' || this.#groupsIn(node).length > 0)
      this.refuse(`\`${node.raw}\``);
    const { targets } = this.add('lookahead', [Number(node.negate)]);
    this.alternatives(node.alternatives);
    this.add('match');
    targets.push(this.ops.length);
  }

  #quantifier({ element, min, max, greedy, raw }: AST.Quantifier): void {
    if (isOneCharacter(element) && (greedy || min === max)) {
      const counts = [min, max].map((count) => Math.min(count, MOST.characters));
      return void this.add('run', counts, this.#setOf(element));
    }
    // JavaScript has rules of its own for a turn that takes no character.
    if (mayBeEmpty(element)) this.refuse(`\`${raw}\``);
    const turn = (): void => {
      if (max > 1) for (const group of this.#groupsIn(element)) this.add('clear', [group * 2 + 1]);
      this.#element(element);
    };
    for (let i = 0; i < min; i++) turn();
    const splits: number[] = [];
    for (let i = min; i < (max === Infinity ? min + 1 : max); i++) {
      splits.push(this.ops.length);
      this.add('split');
      turn();
    }
    if (max === Infinity) this.add('jump').targets.push(splits[0]!);
    for (const at of splits)
      this.ops[at]!.targets = greedy ? [at + 1, this.ops.length] : [this.ops.length, at + 1];
  }
}

function encode(compiler: Compiler): number[] {
  const { ops } = compiler;
  const heads = ops.map(({ name, operands, set }, i) => {
    if (name !== 'run') return [OPS.indexOf(name), ...operands];
    // Giving characters back is of no use if what follows cannot start with one of them.
    const next = compiler.firstSet(i + 1, true);
    const givesBack = next === undefined || (next & set!) !== 0n;
    return [OPS.indexOf(name), ...operands, Number(givesBack), ...setWords(set!)];
  });
  const starts = [0];
  heads.forEach((head, i) => starts.push(starts[i]! + (head.length + ops[i]!.targets.length) * 4));
  return heads.flatMap((head, i) => [
    ...head,
    ...ops[i]!.targets.map((target) => starts[target]! - starts[i]!),
  ]);
}

/** Without `savesGroups`, it only finds where matches are. */
export function compilePattern(regex: RegExp, savesGroups: boolean): Pattern {
  const parser = require('@eslint-community/regexpp') as typeof import('@eslint-community/regexpp');
  const groups: AST.CapturingGroup[] = [];
  const compiler = new Compiler(regex, groups);
  if (!/^[gimsu]*$/.test(regex.flags)) compiler.refuse('with these flags');
  const { pattern } = parser.parseRegExpLiteral(regex);
  if (savesGroups)
    parser.visitRegExpAST(pattern, { onCapturingGroupEnter: (group) => groups.push(group) });
  if (groups.length > MOST.groups) compiler.refuse('so many groups');
  compiler.alternatives(pattern.alternatives);
  compiler.add('match');

  const first = compiler.firstSet(0, false);
  const isAnchored = compiler.ops[0]!.name === 'start' && !regex.multiline;
  const flags =
    (regex.global ? FLAGS.isGlobal : 0) |
    (isAnchored ? FLAGS.isAnchored : 0) |
    (first === undefined ? 0 : FLAGS.hasFirstSet);
  return {
    regex: new RegExp(regex.source, regex.flags),
    groups: groups.map((group) => ({ name: group.name, isInEveryMatch: !isOptional(group) })),
    words: [0, groups.length, flags, ...setWords(first ?? 0n), ...encode(compiler)],
  };
}
