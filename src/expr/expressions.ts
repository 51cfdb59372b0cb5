// Translates expressions, by allow-list.

import type * as ES from 'estree';
import type { Primitive } from '../core/graph.js';
import { Untranslatable, callMethod, callValue, emit } from './calls.js';
import { newDate } from './dates.js';
import type { Target } from './frame.js';
import { emitAll, fixedItems } from './lists.js';
import { computedProperty, nameValue, property } from './members.js';
import { binary, unary } from './operators.js';
import { excerpt, staticName } from './parse.js';
import { Patterns } from './patterns.js';
import { Refusal } from './refusal.js';
import { slotOf, type Activation } from './scope.js';
import { concat } from './strings.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  capturedValue,
  constantValue,
  isNothing,
  isTruthy,
  knownKey,
  type Definite,
  type Value,
} from './values.js';

export class Expressions {
  readonly run: Run;
  readonly activation: Activation;
  readonly patterns: Patterns = new Patterns(this);
  /** Where `?.` leads when it finds nothing. */
  #chainEnd: Target | undefined;

  constructor(run: Run, activation: Activation) {
    this.run = run;
    this.activation = activation;
  }

  refuse(node: ES.Node): never {
    throw new Refusal(`${excerpt(this.activation.parsed, node)} has no WebAssembly kernel`);
  }

  value(node: ES.Node): Value {
    this.run.ir.spend();
    if (this.run.frame.isDead) return UNDEFINED;
    try {
      return this.#translate(node) ?? this.refuse(node);
    } catch (error) {
      if (error instanceof Untranslatable) this.refuse(node);
      throw error;
    }
  }

  #translate(node: ES.Node): Value | undefined {
    const { run, activation } = this;
    const { ir, frame } = run;
    switch (node.type) {
      case 'Literal':
        if (!('regex' in node)) return constantValue(ir, node.value as Primitive);
        return node.value ? { type: 'held', object: node.value } : undefined;
      case 'TemplateLiteral':
        return concat(
          frame,
          node.quasis.flatMap(({ value }, i) => [
            constantValue(ir, value.cooked),
            ...node.expressions.slice(i, i + 1).map((part) => this.value(part)),
          ]),
        );
      case 'Identifier':
        return this.#identifier(node);
      case 'ThisExpression':
        // In sloppy mode it would be something else.
        return 'ref' in activation.self || isNothing(activation.self) ? undefined : activation.self;
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
        return { type: 'closure', node, around: activation };
      case 'MemberExpression':
        return this.#member(node);
      case 'ChainExpression':
        return this.#chain(node);
      case 'UnaryExpression':
        return unary(ir, node.operator, this.value(node.argument));
      case 'BinaryExpression':
        if (node.operator === 'in') return this.#has(node);
        return binary(frame, node.operator, this.value(node.left), this.value(node.right));
      case 'LogicalExpression':
        return this.#logical(node.operator, this.value(node.left), () => this.value(node.right));
      case 'ConditionalExpression':
        return frame.branch(
          isTruthy(ir, this.value(node.test)),
          () => this.value(node.consequent),
          () => this.value(node.alternate),
        );
      case 'SequenceExpression':
        return node.expressions.map((part) => this.value(part)).at(-1);
      case 'AssignmentExpression':
        return this.#assignment(node);
      case 'UpdateExpression': {
        const old = unary(ir, '+', this.value(node.argument))!;
        const updated = binary(frame, node.operator[0]!, old, constantValue(ir, 1))!;
        this.patterns.bind(node.argument, updated, true);
        return node.prefix ? updated : old;
      }
      case 'ObjectExpression':
        return this.#record(node);
      case 'ArrayExpression':
        return {
          type: 'array',
          items: this.#list(node.elements.map((item) => item ?? this.refuse(node))),
        };
      case 'CallExpression':
        return this.#call(node);
      case 'NewExpression':
        return this.#construct(node);
      case 'YieldExpression': {
        const value = node.argument ? this.value(node.argument) : UNDEFINED;
        return node.delegate ? frame.each(value, (list) => emitAll(run, list)) : emit(run, value);
      }
      default:
        return undefined;
    }
  }

  /** A local with no value yet may be in its dead zone, which is JavaScript's to report. */
  #identifier(node: ES.Identifier): Value | undefined {
    const { run, activation } = this;
    const variable = activation.parsed.locals.get(node);
    if (variable) return run.frame.locals.get(slotOf(activation, variable));
    const captured = run.world.variable(activation.fn, node.name);
    if (!captured) return nameValue(run, node.name);
    return capturedValue(run.ir, captured.value, activation.fn, `variable ${node.name}`);
  }

  #list(nodes: readonly ES.Node[]): Value[] {
    return nodes.flatMap((node) => {
      if (node.type !== 'SpreadElement') return this.value(node);
      const list = this.value(node.argument);
      return this.run.frame.isDead ? [] : (fixedItems(this.run, list) ?? this.refuse(node));
    });
  }

  /** The key that the source spells out, or that a captured variable holds, as a private name's does. */
  #keyOf(node: ES.MemberExpression): PropertyKey | undefined {
    const { property: key } = node;
    const { parsed, fn } = this.activation;
    const isCaptured = node.computed && key.type === 'Identifier' && !parsed.locals.has(key);
    const captured = isCaptured ? this.run.world.variable(fn, key.name)?.value : undefined;
    return typeof captured === 'symbol' ? captured : staticName(node);
  }

  #chain({ expression }: ES.ChainExpression): Value {
    const { frame } = this.run;
    const outer = this.#chainEnd;
    const end = (this.#chainEnd = frame.target());
    frame.jump(end, this.value(expression));
    this.#chainEnd = outer;
    return frame.land(end);
  }

  /** What stands before a `.` or a `?.`. */
  #subject(node: ES.Node, isOptional: boolean): Value {
    const { frame } = this.run;
    const value = this.value(node);
    if (!isOptional) return value;
    return frame.each(
      value,
      (definite) => (isNothing(definite) && frame.jump(this.#chainEnd!, UNDEFINED), definite),
    );
  }

  #member(node: ES.MemberExpression): Value {
    const { run } = this;
    const object = this.#subject(node.object, node.optional);
    const name = this.#keyOf(node);
    if (name !== undefined) return property(run, object, name);
    const key = this.value(node.property);
    return run.frame.each(object, (holder) =>
      run.frame.each(
        key,
        (definite) => computedProperty(run, holder, definite) ?? this.refuse(node),
      ),
    );
  }

  #call(node: ES.CallExpression): Value | undefined {
    const { run } = this;
    const { callee } = node;
    const isOptional = 'optional' in node && node.optional;
    const args = (): Value[] => this.#list(node.arguments);
    if (callee.type === 'ChainExpression') return undefined;
    if (callee.type !== 'MemberExpression')
      return callValue(run, this.#subject(callee, isOptional), UNDEFINED, args());
    const object = this.#subject(callee.object, callee.optional);
    const name = this.#keyOf(callee) ?? knownKey(run.ir, this.value(callee.property));
    return name === undefined || isOptional ? undefined : callMethod(run, object, name, args);
  }

  #construct({ callee, arguments: args }: ES.NewExpression): Value | undefined {
    const type = callee.type === 'Identifier' ? this.#identifier(callee) : undefined;
    const isDate = type?.type === 'name' && type.name === 'Date';
    return isDate ? newDate(this.run.ir, this.#list(args)) : undefined;
  }

  #has({ left, right }: ES.BinaryExpression): Value | undefined {
    const { ir, frame } = this.run;
    const name = left.type === 'Literal' ? left.value : undefined;
    if (typeof name !== 'string' || name in Object.prototype) return undefined;
    return frame.each(this.value(right), (object) => {
      if (object.type === 'record') return constantValue(ir, object.fields.has(name));
      return 'ref' in object || isNothing(object) ? frame.throw() : this.refuse(right);
    });
  }

  #logical(operator: string, left: Value, right: () => Value): Value {
    const { ir, frame } = this.run;
    if (operator === '&&') return frame.branch(isTruthy(ir, left), right, () => left);
    // The right side is translated once, and the left is known not to be nothing where it is kept.
    const end = frame.target();
    frame.each(left, (value: Definite) => {
      const isKept = isNothing(value)
        ? ir.FALSE
        : operator === '??'
          ? ir.TRUE
          : isTruthy(ir, value);
      return frame.branch(
        isKept,
        () => (frame.jump(end, value), UNDEFINED),
        () => UNDEFINED,
      );
    });
    frame.jump(end, right());
    return frame.land(end);
  }

  #assignment(node: ES.AssignmentExpression): Value | undefined {
    const operator = node.operator.slice(0, -1);
    const assign = (value: Value): Value => (this.patterns.bind(node.left, value, true), value);
    if (operator === '') return assign(this.value(node.right));
    const old = this.value(node.left);
    if (['&&', '||', '??'].includes(operator))
      return this.#logical(operator, old, () => assign(this.value(node.right)));
    const value = binary(this.run.frame, operator, old, this.value(node.right));
    return value && assign(value);
  }

  #record(node: ES.ObjectExpression): Value {
    const fields = new Map<string, Value>();
    for (const entry of node.properties) {
      if (entry.type === 'SpreadElement') {
        const spread = this.value(entry.argument);
        if (spread.type === 'record')
          for (const [name, value] of spread.fields) fields.set(name, value);
        else if (!isNothing(spread)) this.refuse(entry);
      } else {
        const name = staticName(entry);
        if (name === undefined || name === '__proto__') this.refuse(entry);
        fields.set(name, this.value(entry.value));
      }
    }
    return { type: 'record', fields };
  }
}
