// Runs a function symbolically, to learn what it gives for every row at once.

import type * as ES from 'estree';
import type { UserFunction } from '../core/graph.js';
import { CONTEXT, Expressions } from './expressions.js';
import { Frame } from './frame.js';
import type { Ir, Ref } from './ir.js';
import { binary } from './operators.js';
import type { ParsedFunction } from './parse.js';
import { Refusal } from './refusal.js';
import { UNDEFINED, isTruthy, type Masked, type Value } from './values.js';

export interface Translation {
  result: Value;
  /** What it passed to `c.output` or yielded, in order. */
  outputs: Masked[];
  throws: Ref;
}

/** What the engine does with the call: take its value, iterate it, or also pass a context. */
export type Usage = 'value' | 'iterable' | 'process';

class Statements {
  readonly #frame: Frame;
  readonly #expressions: Expressions;

  constructor(frame: Frame, expressions: Expressions) {
    this.#frame = frame;
    this.#expressions = expressions;
  }

  /** Returns a value only so that it can be a side of a branch. */
  all(nodes: readonly ES.Statement[]): Value {
    for (const node of nodes) if (this.#frame.alive !== this.#frame.ir.FALSE) this.#one(node);
    return UNDEFINED;
  }

  #one(node: ES.Statement): void {
    const [frame, expressions] = [this.#frame, this.#expressions];
    switch (node.type) {
      case 'EmptyStatement':
        return;
      case 'BlockStatement':
        return void this.all(node.body);
      case 'ExpressionStatement':
        return void expressions.value(node.expression);
      case 'VariableDeclaration':
        if (node.kind.endsWith('using')) break;
        for (const { id, init } of node.declarations) {
          // A bare `var` keeps what the name held; it is left unset, so using that is refused.
          if (init) expressions.bind(id, expressions.binding(init));
          else if (node.kind === 'let') expressions.bind(id, UNDEFINED);
        }
        return;
      case 'ReturnStatement':
        return frame.return(node.argument ? expressions.value(node.argument) : UNDEFINED);
      case 'ThrowStatement':
        frame.throwHere();
        frame.alive = frame.ir.FALSE;
        return;
      case 'IfStatement':
        return void frame.branch(
          isTruthy(frame.ir, expressions.value(node.test)),
          () => this.all([node.consequent]),
          () => this.all(node.alternate ? [node.alternate] : []),
        );
      case 'SwitchStatement':
        return this.#switch(node);
      default:
    }
    if (/^(?:For|While|DoWhile)/.test(node.type)) throw new Refusal('it has a loop');
    expressions.refuse(node);
  }

  /** As a chain of ifs. A `break` is understood only as a statement of the case itself. */
  #switch({ discriminant, cases }: ES.SwitchStatement): void {
    const { ir } = this.#frame;
    const subject = this.#expressions.value(discriminant);
    const runFrom = (start: number): Value => {
      const body = (start < 0 ? [] : cases.slice(start))
        .flatMap(({ consequent }) => consequent)
        .flatMap((node) => (node.type === 'BlockStatement' ? node.body : [node]));
      const end = body.findIndex((node) => node.type === 'BreakStatement' && !node.label);
      return this.all(end < 0 ? body : body.slice(0, end));
    };
    const tryFrom = (index: number): Value => {
      if (index === cases.length) return runFrom(cases.findIndex(({ test }) => !test));
      const { test } = cases[index]!;
      if (!test) return tryFrom(index + 1);
      const matches = binary(ir, '===', subject, this.#expressions.value(test))!;
      return this.#frame.branch(
        isTruthy(ir, matches),
        () => runFrom(index),
        () => tryFrom(index + 1),
      );
    };
    tryFrom(0);
  }
}

/** The function must be portable, so that its free names are built-ins or its constants. */
export function translate(
  ir: Ir,
  parsed: ParsedFunction,
  constants: UserFunction['constants'],
  element: Value,
  usage: Usage,
): Translation {
  const { node } = parsed;
  if (node.async) throw new Refusal('it is async');
  if (node.generator && usage === 'value') throw new Refusal('it is a generator');
  // Hoisting lets one take effect from code that is never reached.
  if ([...parsed.parents.keys()].some(({ type }) => type === 'FunctionDeclaration')) {
    throw new Refusal('it declares a function');
  }
  const frame = new Frame(ir);
  const expressions = new Expressions(parsed, constants, element, frame);
  node.params.forEach((parameter, index) => {
    const isContext = index === 1 && usage === 'process';
    const argument = index === 0 ? element : UNDEFINED;
    expressions.bind(parameter, isContext ? { type: 'name', name: CONTEXT } : argument);
  });
  if (node.body.type === 'BlockStatement') {
    new Statements(frame, expressions).all(node.body.body);
    frame.return(UNDEFINED);
  } else frame.return(expressions.value(node.body));
  // Iteration ignores what a generator returns.
  const result = node.generator ? UNDEFINED : frame.result();
  return { result, outputs: frame.outputs, throws: frame.throws };
}
