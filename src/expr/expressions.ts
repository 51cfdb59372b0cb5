// Translates expressions, by allow-list.

import type * as ES from 'estree';
import type { Primitive } from '../core/graph.js';
import { Untranslatable, callMethod, callValue } from './calls.js';
import { construct, isInstance } from './classes.js';
import { emit } from './context.js';
import { withDates } from './dates.js';
import type { Target } from './frame.js';
import { emitAll, fixedItems } from './lists.js';
import { computedProperty, nameValue, property } from './members.js';
import { binary, unary } from './operators.js';
import { excerpt, staticName } from './parse.js';
import { Patterns } from './patterns.js';
import { hasProperty, withEntries, withSpread } from './records.js';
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
  mayHold,
  record,
  whereFalsy,
  type Definite,
  type Value,
} from './values.js';
import { upToDate } from './versions.js';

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
      return upToDate(this.run.frame, this.#translate(node) ?? this.refuse(node));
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
        if (node.operator === 'delete') {
          this.patterns.place(node.argument).write();
          return constantValue(ir, true);
        }
        return unary(ir, node.operator, withDates(run, this.value(node.argument)));
      case 'BinaryExpression':
        return this.#binary(node);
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
        const place = this.patterns.place(node.argument);
        const old = unary(ir, '+', place.read())!;
        const updated = binary(frame, node.operator[0]!, old, constantValue(ir, 1))!;
        place.write(updated);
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
        return construct(run, this.value(node.callee), this.#list(node.arguments));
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
    const values = nodes.flatMap((node) => {
      if (node.type !== 'SpreadElement') return this.value(node);
      const { frame } = this.run;
      const list = frame.each(this.value(node.argument), (given) =>
        isNothing(given) ? frame.throw() : given,
      );
      return this.run.frame.isDead ? [] : (fixedItems(this.run, list) ?? this.refuse(node));
    });
    return values.map((value) => upToDate(this.run.frame, value));
  }

  /** The name of an entry of a literal or a pattern, if it is the same on every row. */
  keyOf(entry: ES.Property): string | undefined {
    return staticName(entry) ?? knownKey(this.run.ir, this.value(entry.key));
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
    return run.frame.each(upToDate(run.frame, object), (holder) =>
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
    if (name === undefined || isOptional) return undefined;
    // Nothing else can see the array that `split` has just made.
    const inner = callee.object.type === 'CallExpression' ? callee.object.callee : undefined;
    const isNew = inner?.type === 'MemberExpression' && staticName(inner) === 'split';
    if (
      isNew &&
      (name === 'pop' || name === 'shift') &&
      node.arguments.length === 0 &&
      mayHold(object, 'pieces')
    )
      return callMethod(run, object, 'at', () => [constantValue(run.ir, name === 'pop' ? -1 : 0)]);
    return callMethod(run, upToDate(run.frame, object), name, args);
  }

  #binary({ operator, ...sides }: ES.BinaryExpression): Value | undefined {
    const { run } = this;
    const [left, right] = this.#list([sides.left, sides.right]) as [Value, Value];
    if (run.frame.isDead) return UNDEFINED;
    if (operator === 'in') return hasProperty(run, right, left, false);
    if (operator === 'instanceof') return isInstance(run, left, right);
    if (/^[=!]=/.test(operator)) return binary(run.frame, operator, left, right);
    return binary(run.frame, operator, withDates(run, left), withDates(run, right));
  }

  #logical(operator: string, left: Value, right: () => Value): Value {
    const { ir, frame } = this.run;
    if (operator === '&&') return frame.branch(isTruthy(ir, left), right, () => whereFalsy(left));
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
    const place = this.patterns.place(node.left);
    const assign = (value: Value): Value => (place.write(value), value);
    if (operator === '') return assign(this.value(node.right));
    const old = place.read();
    if (['&&', '||', '??'].includes(operator))
      return this.#logical(operator, old, () => assign(this.value(node.right)));
    const [{ frame }, right] = [this.run, this.value(node.right)];
    const value = binary(frame, operator, upToDate(frame, old), right);
    return value && assign(value);
  }

  #record(node: ES.ObjectExpression): Value {
    const { run } = this;
    const { frame } = run;
    return node.properties.reduce((before: Value, entry) => {
      if (frame.isDead) return before;
      if (entry.type === 'SpreadElement')
        return frame.each(
          this.value(entry.argument),
          (spread) => withSpread(run, before, spread) ?? this.refuse(entry),
        );
      const name = this.keyOf(entry);
      if (name === undefined || name === '__proto__') this.refuse(entry);
      return withEntries(run, before, [[name, this.value(entry.value)]]);
    }, record({}));
  }
}
