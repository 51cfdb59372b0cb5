// Translates statements, by allow-list.

import type * as ES from 'estree';
import type { Expressions } from './expressions.js';
import { Retry, forIn, forOf, loop } from './loops.js';
import { equals } from './operators.js';
import { nodesWithin } from './parse.js';
import { Refusal, orRefusal } from './refusal.js';
import { slotOf, type Exit } from './scope.js';
import { UNDEFINED, isChangeable, isTruthy, mayHold, partsOf, type Value } from './values.js';

export class Statements {
  readonly expressions: Expressions;

  constructor(expressions: Expressions) {
    this.expressions = expressions;
  }

  /** Returns a value only so that it can be a side of a branch. */
  all(nodes: readonly ES.Statement[]): Value {
    for (const node of nodes) if (!this.expressions.run.frame.isDead) this.#one(node);
    return UNDEFINED;
  }

  /** Translates code that `break` or `continue` may leave. */
  within(exit: Exit, run: () => void): void {
    const { exits } = this.expressions.activation;
    exits.push(exit);
    try {
      run();
    } finally {
      exits.pop();
    }
  }

  /** A block's names are in their dead zone again each time that it is entered. */
  forgetLocalsOf(block: ES.Node): void {
    const { activation, run } = this.expressions;
    for (const variable of activation.slots.keys()) {
      if (variable.scope.block === block) run.frame.locals.delete(slotOf(activation, variable));
    }
  }

  #one(node: ES.Statement, label?: string): void {
    const { expressions } = this;
    const { activation } = expressions;
    const { frame, ir } = expressions.run;
    switch (node.type) {
      case 'EmptyStatement':
        return;
      case 'FunctionDeclaration':
        if (activation.parsed.parents.get(node) !== activation.node.body) break;
        return;
      case 'BlockStatement':
        // One inside a block takes effect before it is reached.
        for (const inner of node.body)
          if (inner.type === 'FunctionDeclaration') expressions.refuse(inner);
        this.forgetLocalsOf(node);
        return void this.all(node.body);
      case 'ExpressionStatement':
        return void expressions.value(node.expression);
      case 'VariableDeclaration':
        if (node.kind.endsWith('using')) break;
        for (const { id, init } of node.declarations) {
          if (init || node.kind !== 'var')
            expressions.patterns.bind(id, init ? expressions.value(init) : UNDEFINED);
        }
        return;
      case 'ReturnStatement':
        return frame.jump(
          activation.returns,
          node.argument ? expressions.value(node.argument) : UNDEFINED,
        );
      case 'ThrowStatement':
        if (!frame.handler || !this.#isInert(node.argument)) return void frame.fail();
        // What it throws is not translated.
        frame.isPartial = true;
        frame.throw();
        return;
      case 'TryStatement':
        if (node.finalizer) break;
        return this.#try(node.block, node.handler!);
      case 'IfStatement':
        return void frame.branch(
          isTruthy(ir, expressions.value(node.test)),
          () => this.all([node.consequent]),
          () => this.all(node.alternate ? [node.alternate] : []),
        );
      case 'SwitchStatement':
        return this.#switch(node);
      case 'LabeledStatement': {
        const exit = { label: node.label.name, breaks: frame.target(), needsLabel: true };
        this.within(exit, () => this.#one(node.body, exit.label));
        return void frame.land(exit.breaks);
      }
      case 'BreakStatement':
      case 'ContinueStatement':
        return this.#leave(node);
      case 'ForStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        return loop(this, node, label);
      case 'ForOfStatement':
        return forOf(this, node, label);
      case 'ForInStatement':
        return forIn(this, node, label);
      default:
    }
    expressions.refuse(node);
  }

  #leave(node: ES.BreakStatement | ES.ContinueStatement): void {
    const { expressions } = this;
    const isBreak = node.type === 'BreakStatement';
    const exit = expressions.activation.exits.findLast(
      ({ label, continues, needsLabel }) =>
        (isBreak || continues) && (node.label ? label === node.label.name : !needsLabel),
    );
    expressions.run.frame.jump(
      (isBreak ? exit?.breaks : exit?.continues) ?? expressions.refuse(node),
    );
  }

  /** Whether skipping the expression changes nothing that the catch block could see. */
  #isInert(node: ES.Node): boolean {
    const { activation, run } = this.expressions;
    return [...nodesWithin(activation.parsed, node)].every((part) => {
      if (/^(?:Assignment|Update|Yield)/.test(part.type)) return false;
      if (part.type === 'UnaryExpression' && part.operator === 'delete') return false;
      const variable = activation.parsed.locals.get(part);
      const value = variable && run.frame.locals.get(slotOf(activation, variable));
      // A captured function could update a metric.
      if (!value) return !this.#isCapturedCallee(part);
      // A method or a helper could change an object.
      const isRead = activation.parsed.parents.get(part)!.type === 'MemberExpression';
      const mayChange = [...partsOf(value)].some(
        (held) => isChangeable(held) && !(isRead && run.frame.sealed.has(held)),
      );
      return !mayChange && !mayHold(value, 'closure', 'name');
    });
  }

  #isCapturedCallee(node: ES.Node): boolean {
    const { activation, run } = this.expressions;
    const { parents, free } = activation.parsed;
    if (node.type !== 'Identifier' || !free.includes(node)) return false;
    let head: ES.Node = node;
    while ((parents.get(head) as ES.MemberExpression).object === head) head = parents.get(head)!;
    const isOnlyRead = /^(?:TemplateLiteral|BinaryExpression)$/.test(parents.get(head)!.type);
    return !isOnlyRead && run.world.variable(activation.fn, node.name) !== undefined;
  }

  #try(block: ES.BlockStatement, { body, param }: ES.CatchClause): void {
    const { frame, skipped } = this.expressions.run;
    const [outer, caught, end] = [frame.handler, frame.target(), frame.target()];
    frame.handler = caught;
    try {
      this.all([block]);
    } finally {
      frame.handler = outer;
    }
    frame.jump(end);
    frame.land(caught);
    // The error is not made, so a block that looks at it is left to the original function.
    if (skipped.has(body) || (param && param.type !== 'Identifier')) frame.handBack();
    if (orRefusal(() => this.all([body])) instanceof Refusal) {
      skipped.add(body);
      throw new Retry();
    }
    frame.land(end);
  }

  #switch(node: ES.SwitchStatement): void {
    const { expressions } = this;
    const { frame, ir } = expressions.run;
    const subject = expressions.value(node.discriminant);
    this.forgetLocalsOf(node);
    const breaks = frame.target();
    const entries = node.cases.map(() => frame.target());
    for (const [i, { test }] of node.cases.entries()) {
      if (!test) continue;
      const matches = equals(ir, subject, expressions.value(test));
      frame.branch(
        matches,
        () => (frame.jump(entries[i]!), UNDEFINED),
        () => UNDEFINED,
      );
    }
    frame.jump(entries[node.cases.findIndex(({ test }) => !test)] ?? breaks);
    this.within({ breaks }, () => {
      for (const [i, { consequent }] of node.cases.entries()) {
        frame.land(entries[i]!);
        this.all(consequent);
      }
    });
    frame.land(breaks);
  }
}
