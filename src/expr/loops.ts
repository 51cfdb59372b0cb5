// A loop whose turns can be counted at planning time is unrolled. Any other is a loop of the IR,
// which only compiled code can run.

import type { Variable } from 'eslint-scope';
import type * as ES from 'estree';
import type { Slot, Target } from './frame.js';
import type { Ir, Ref } from './ir.js';
import { fixedItems, forEachToken } from './lists.js';
import { hasProperty, ownEntries } from './records.js';
import { Refusal } from './refusal.js';
import type { Statements } from './statements.js';
import {
  NULL,
  UNDEFINED,
  choose,
  constantValue,
  fold,
  isNothing,
  isTruthy,
  partsOf,
  type Definite,
  type Value,
} from './values.js';
import { upToDate, whileUnchanged } from './versions.js';

type Loop = ES.ForStatement | ES.WhileStatement | ES.DoWhileStatement;

type Kind = 'number' | 'string' | 'boolean' | 'null' | 'undefined';

/** For a loop that is not unrolled: the variables that its turns change, and what each may be. */
export type LoopPlan = Map<Variable, Set<Kind>>;

/** Starts the translation again, with what it has learnt about a loop or a catch block. */
export class Retry extends Error {}

/** Why a step is in JavaScript until its stage is compiled. */
export const NEEDS_COMPILER = 'it has a loop, which only a compiled stage runs in WebAssembly';

/** Unrolled, every row pays for every turn. So fewer are allowed where rows may leave early. */
const MAX_TURNS = { all: 1024, some: 32 };

/** The compiler takes longer over more instructions than this than a loop would cost. */
const MAX_UNROLLED_FOR_COMPILER = 400;

const FILLERS = { number: 0, string: '', boolean: false };

function kindsOf(value: Value, { name }: Variable): Kind[] {
  return [...partsOf(value)].flatMap(({ type }) => {
    if (type === 'either') return [];
    if (type in FILLERS || type === 'null' || type === 'undefined') return type as Kind;
    throw new Refusal(`its loop changes \`${name}\`, which is not a number, a string or a boolean`);
  });
}

/** A value as vectors: for each kind, where it is of that kind, and what it is there. */
function toVectors(ir: Ir, value: Value, kinds: readonly Kind[]): Ref[] {
  return kinds.flatMap((kind, i) => {
    const isKind = i > 0 ? [fold(ir, value, ({ type }) => ir.constant(type === kind))] : [];
    if (kind === 'null' || kind === 'undefined') return isKind;
    return [
      ...isKind,
      fold(ir, value, (part) => (part.type === kind ? part.ref : ir.constant(FILLERS[kind]))),
    ];
  });
}

function fromVectors(ir: Ir, vectors: readonly Ref[], kinds: readonly Kind[]): Value {
  const left = [...vectors];
  return kinds.reduce<Value>((others, kind, i) => {
    const isKind = i > 0 ? left.shift()! : ir.TRUE;
    const nothing = kind === 'null' ? NULL : UNDEFINED;
    return choose(
      ir,
      isKind,
      kind === 'null' || kind === 'undefined' ? nothing : { type: kind, ref: left.shift()! },
      others,
    );
  }, UNDEFINED);
}

class Turns {
  readonly #statements: Statements;
  readonly #node: Loop;
  readonly #label: string | undefined;
  readonly #breaks: Target;

  constructor(statements: Statements, node: Loop, label: string | undefined, breaks: Target) {
    this.#statements = statements;
    this.#node = node;
    this.#label = label;
    this.#breaks = breaks;
  }

  unroll(): void {
    const { frame, ir, loops, guard } = this.#statements.expressions.run;
    const { alive } = frame;
    const [emitted, size] = [frame.outputs.length, ir.instructions.length];
    for (let turn = 0; !frame.isDead; turn++) {
      const mustUnroll =
        !ir.isCompiled ||
        frame.outputs.length > emitted ||
        (ir.domains[alive] ?? ir.domains[guard]) !== undefined;
      const isSmall =
        frame.alive === alive && ir.instructions.length - size <= MAX_UNROLLED_FOR_COMPILER;
      const most = MAX_TURNS[frame.alive === alive ? 'all' : 'some'];
      if (turn <= most && (mustUnroll || isSmall) && this.#turn()) continue;
      if (!ir.isCompiled) throw new Refusal(NEEDS_COMPILER);
      loops.set(this.#node, new Map());
      throw new Retry();
    }
  }

  roll(plan: LoopPlan): void {
    const { frame, ir, guard } = this.#statements.expressions.run;
    const start = ir.append({ code: 'loop' });
    const carried = [...frame.locals].flatMap(([slot, value]) => {
      if (!plan.has(slot.variable!)) return [];
      const kinds = [...this.#widen(plan, slot, value)];
      const vectors = toVectors(ir, value, kinds).map((initial) =>
        ir.append({ code: 'carried', operands: [initial] }, ir.domains[initial]),
      );
      frame.locals.set(slot, fromVectors(ir, vectors, kinds));
      return { slot, kinds, vectors };
    });
    const [before, emitted, changes] = [new Map(frame.locals), frame.outputs.length, frame.changes];
    this.#turn();
    if (frame.changes > changes)
      throw new Refusal('it changes an object in a loop whose turns differ from row to row');
    if (frame.outputs.length > emitted)
      throw new Refusal('it emits from a loop whose turns differ from row to row');

    const changed = frame.isDead
      ? []
      : [...before].filter(([slot, value]) => (frame.locals.get(slot) ?? value) !== value);
    const size = (): number => [...plan.values()].reduce((sum, kinds) => sum + kinds.size, 0);
    const planned = size();
    for (const [slot, value] of changed)
      [value, frame.locals.get(slot)!].forEach((held) => this.#widen(plan, slot, held));
    if (size() > planned) throw new Retry();

    const updates = carried.flatMap(({ slot, kinds, vectors }) => {
      const next = frame.isDead
        ? vectors
        : toVectors(ir, frame.locals.get(slot) ?? before.get(slot)!, kinds);
      return vectors.flatMap((vector, i) => [vector, next[i]!]);
    });
    const again = ir.and(guard, frame.alive);
    const refs = [again, ...updates];
    const domains = [...ir.domains.slice(start), ...refs.map((ref) => ir.domains[ref])];
    if (
      domains.some((domain) => domain !== undefined) ||
      ir.instructions.slice(start).some(({ code }) => code === 'total' || code === 'join')
    ) {
      throw new Refusal('it has a loop within, or around, one over pieces of text');
    }
    frame.alive = ir.append({ code: 'repeat', operands: [start, again, ...updates] });
    frame.handBack();
  }

  #widen(plan: LoopPlan, { variable }: Slot, value: Value): Set<Kind> {
    const kinds = new Set([...(plan.get(variable!) ?? []), ...kindsOf(value, variable!)]);
    plan.set(variable!, kinds);
    return kinds;
  }

  /** False if its test differs from row to row. */
  #turn(): boolean {
    const [statements, node] = [this.#statements, this.#node];
    const { expressions } = statements;
    const { frame, ir, loops } = expressions.run;
    const test = (): boolean => {
      const goesOn = node.test ? isTruthy(ir, expressions.value(node.test)) : ir.TRUE;
      frame.branch(
        goesOn,
        () => UNDEFINED,
        () => (frame.jump(this.#breaks), UNDEFINED),
      );
      return goesOn === ir.TRUE || goesOn === ir.FALSE || loops.has(node);
    };
    if (node.type !== 'DoWhileStatement' && !test()) return false;
    body(statements, node, this.#label, this.#breaks);
    if (node.type === 'ForStatement' && node.update) expressions.value(node.update);
    return node.type !== 'DoWhileStatement' || test();
  }
}

function body(
  statements: Statements,
  node: Loop | ES.ForOfStatement | ES.ForInStatement,
  label: string | undefined,
  breaks: Target,
): void {
  const { frame } = statements.expressions.run;
  const continues = frame.target();
  statements.within({ label, breaks, continues }, () => statements.all([node.body]));
  frame.land(continues);
  // What a turn declared is no part of what it carries to the next.
  const [start, end] = node.body.range!;
  for (const slot of statements.expressions.activation.slots.values()) {
    const [from, to] = slot.variable!.scope.block.range!;
    if (from >= start && to <= end) frame.locals.delete(slot);
  }
}

export function loop(statements: Statements, node: Loop, label?: string): void {
  const { expressions } = statements;
  const { frame, loops } = expressions.run;
  statements.forgetLocalsOf(node);
  if (node.type === 'ForStatement' && node.init) {
    if (node.init.type === 'VariableDeclaration') statements.all([node.init]);
    else expressions.value(node.init);
  }
  if (frame.isDead) return;
  const breaks = frame.target();
  const turns = new Turns(statements, node, label, breaks);
  const plan = loops.get(node);
  if (plan) turns.roll(plan);
  else turns.unroll();
  frame.land(breaks);
}

/** `each` takes what the loop goes over, and calls `turn` for every item. */
function forEach(
  statements: Statements,
  node: ES.ForOfStatement | ES.ForInStatement,
  label: string | undefined,
  each: (subject: Definite, turn: (item: Value) => void) => unknown,
): void {
  const { expressions } = statements;
  const { frame } = expressions.run;
  const { left } = node;
  statements.forgetLocalsOf(node);
  const subject = expressions.value(node.right);
  const breaks = frame.target();
  const turn = (item: Value): void => {
    if (left.type === 'VariableDeclaration')
      expressions.patterns.bind(left.declarations[0]!.id, item);
    else expressions.patterns.bind(left, item, true);
    body(statements, node, label, breaks);
  };
  frame.each(subject, (definite) => (each(definite, turn), UNDEFINED));
  frame.land(breaks);
  statements.forgetLocalsOf(node);
}

export function forOf(statements: Statements, node: ES.ForOfStatement, label?: string): void {
  const { expressions } = statements;
  const { run } = expressions;
  forEach(statements, node, label, (list, turn) => {
    if (isNothing(list)) return run.frame.throw();
    if (list.type === 'pieces' || list.type === 'sequence') return forEachToken(run, list, turn);
    const items = fixedItems(run, list) ?? expressions.refuse(node.right);
    return whileUnchanged(run.frame, list, () => items.forEach(turn));
  });
}

export function forIn(statements: Statements, node: ES.ForInStatement, label?: string): void {
  const { expressions } = statements;
  const { run } = expressions;
  forEach(statements, node, label, (object, turn) => {
    if (isNothing(object)) return;
    const entries = object.type === 'instance' ? undefined : ownEntries(run, object);
    for (const [name] of entries ?? expressions.refuse(node.right)) {
      // A key that an earlier turn has deleted is left out.
      const isThere = hasProperty(
        run,
        upToDate(run.frame, object),
        constantValue(run.ir, name),
        true,
      )!;
      run.frame.branch(
        isTruthy(run.ir, isThere),
        () => (turn(constantValue(run.ir, name)), UNDEFINED),
        () => UNDEFINED,
      );
    }
  });
}
