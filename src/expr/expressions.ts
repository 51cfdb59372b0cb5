// Translates expressions and binding patterns, by allow-list.

import type * as ES from 'estree';
import type { Primitive, UserFunction } from '../core/graph.js';
import type { Binding, Frame } from './frame.js';
import type { Ir } from './ir.js';
import { libraryCall, libraryConstant } from './library.js';
import { binary, unary } from './operators.js';
import { excerpt, staticName, type ParsedFunction } from './parse.js';
import { Refusal } from './refusal.js';
import { UNDEFINED, constantValue, fold, isNullish, isTruthy, type Value } from './values.js';

/** No variable can have this name, so it cannot be mistaken for a built-in. */
export const CONTEXT = '<context>';

export class Expressions {
  readonly #parsed: ParsedFunction;
  readonly #constants: UserFunction['constants'];
  readonly #element: Value;
  readonly #frame: Frame;
  readonly #ir: Ir;

  constructor(
    parsed: ParsedFunction,
    constants: UserFunction['constants'],
    element: Value,
    frame: Frame,
  ) {
    this.#parsed = parsed;
    this.#constants = constants;
    this.#element = element;
    this.#frame = frame;
    this.#ir = frame.ir;
  }

  refuse(node: ES.Node): never {
    throw new Refusal(`${excerpt(this.#parsed, node)} has no WebAssembly kernel`);
  }

  value(node: ES.Node): Value {
    return this.#asValue(this.binding(node), node);
  }

  binding(node: ES.Node): Binding {
    this.#ir.spend();
    return this.#translate(node) ?? this.refuse(node);
  }

  /** Gives the names in a parameter or declaration their values. */
  bind(pattern: ES.Node, source: Binding): void {
    const frame = this.#frame;
    switch (pattern.type) {
      case 'Identifier':
        frame.locals.set(this.#parsed.locals.get(pattern)!, source);
        return;
      case 'AssignmentPattern': {
        const given = this.#asValue(source, pattern);
        const { TRUE, FALSE } = this.#ir;
        const missing = fold(this.#ir, given, ({ type }) => (type === 'undefined' ? TRUE : FALSE));
        const value = frame.branch(
          missing,
          () => this.value(pattern.right),
          () => given,
        );
        return this.bind(pattern.left, value);
      }
      case 'ObjectPattern':
        if (pattern.properties.length === 0) break;
        return this.#bindProperties(pattern, source);
      case 'ArrayPattern':
        if (source.type !== 'array') break;
        for (const [index, item] of pattern.elements.entries()) {
          if (item) this.bind(item, source.items[index] ?? UNDEFINED);
        }
        return;
      default:
    }
    this.refuse(pattern);
  }

  #bindProperties(pattern: ES.ObjectPattern, source: Binding): void {
    const taken = new Set<string>();
    for (const entry of pattern.properties) {
      if (entry.type === 'Property') {
        const name = staticName(entry) ?? this.refuse(entry);
        taken.add(name);
        this.bind(entry.value, this.#member(source, name));
      } else if (source.type === 'record') {
        const fields = new Map([...source.fields].filter(([name]) => !taken.has(name)));
        this.bind(entry.argument, { type: 'record', fields });
      } else this.refuse(entry);
    }
  }

  #asValue(binding: Binding, node: ES.Node): Value {
    if (binding.type !== 'name') return binding;
    return libraryConstant(this.#ir, binding.name) ?? this.refuse(node);
  }

  #translate(node: ES.Node): Binding | undefined {
    const ir = this.#ir;
    switch (node.type) {
      case 'Literal':
        return 'regex' in node ? undefined : constantValue(ir, node.value as Primitive);
      case 'TemplateLiteral':
        return node.expressions.length
          ? undefined
          : constantValue(ir, node.quasis[0]!.value.cooked);
      case 'Identifier':
        return this.#identifier(node);
      case 'MemberExpression': {
        const name = node.optional ? undefined : staticName(node);
        return name === undefined ? undefined : this.#member(this.binding(node.object), name);
      }
      case 'ChainExpression':
        return this.#optionalMember(node.expression);
      case 'UnaryExpression':
        return unary(ir, node.operator, this.value(node.argument));
      case 'BinaryExpression':
        if (node.operator === 'in') return this.#has(node);
        return binary(ir, node.operator, this.value(node.left), this.value(node.right));
      case 'LogicalExpression':
        return this.#logical(node.operator, this.value(node.left), () => this.value(node.right));
      case 'ConditionalExpression':
        return this.#frame.branch(
          isTruthy(ir, this.value(node.test)),
          () => this.value(node.consequent),
          () => this.value(node.alternate),
        );
      case 'SequenceExpression':
        return node.expressions.map((part) => this.binding(part)).at(-1);
      case 'AssignmentExpression':
        return this.#assignment(node);
      case 'UpdateExpression': {
        const old = unary(ir, '+', this.value(node.argument))!;
        const updated = binary(ir, node.operator[0]!, old, constantValue(ir, 1))!;
        this.#assign(node.argument, updated);
        return node.prefix ? updated : old;
      }
      case 'ObjectExpression':
        return this.#record(node);
      case 'ArrayExpression':
        return {
          type: 'array',
          items: node.elements.map((item) => this.value(item ?? this.refuse(node))),
        };
      case 'CallExpression':
        return this.#call(node);
      case 'YieldExpression':
        if (node.delegate) return undefined;
        return this.#output(node.argument ? this.value(node.argument) : UNDEFINED);
      default:
        return undefined;
    }
  }

  /** A local with no value yet may be in its dead zone, which is JavaScript's to report. */
  #identifier(node: ES.Identifier): Binding | undefined {
    const variable = this.#parsed.locals.get(node);
    if (variable) return this.#frame.locals.get(variable);
    const constants = this.#constants ?? {};
    if (Object.hasOwn(constants, node.name)) return constantValue(this.#ir, constants[node.name]);
    return { type: 'name', name: node.name };
  }

  #member(object: Binding, name: string): Binding {
    if (object.type !== 'name') return this.#frame.property(object, name);
    if (object.name === CONTEXT && name === 'element') return this.#element;
    return { type: 'name', name: `${object.name}.${name}` };
  }

  #has({ left, right }: ES.BinaryExpression): Value | undefined {
    const name = left.type === 'Literal' ? left.value : undefined;
    if (typeof name !== 'string' || name in Object.prototype) return undefined;
    const [ir, frame] = [this.#ir, this.#frame];
    const has = (object: Value): Value => {
      ir.spend();
      if (object.type === 'either')
        return frame.branch(
          object.test,
          () => has(object.yes),
          () => has(object.no),
        );
      if (object.type === 'array') this.refuse(right);
      if (object.type !== 'record') frame.throwHere();
      return constantValue(ir, object.type === 'record' && object.fields.has(name));
    };
    return has(this.value(right));
  }

  /** Only a chain whose one `?.` is its last link. */
  #optionalMember(node: ES.ChainElement): Value | undefined {
    const name = node.type === 'MemberExpression' && node.optional ? staticName(node) : undefined;
    if (name === undefined) return undefined;
    const object = this.value((node as ES.MemberExpression).object);
    const frame = this.#frame;
    return frame.branch(
      isNullish(this.#ir, object),
      () => UNDEFINED,
      () => frame.property(object, name),
    );
  }

  #logical(operator: string, left: Value, right: () => Value): Value {
    if (operator === '??') {
      const present = (value: Value): Value => {
        if (value.type !== 'either') return value;
        return value.yes.type === 'null' ? value.no : value;
      };
      return this.#frame.branch(isNullish(this.#ir, left), right, () => present(left));
    }
    const test = isTruthy(this.#ir, left);
    return operator === '&&'
      ? this.#frame.branch(test, right, () => left)
      : this.#frame.branch(test, () => left, right);
  }

  #assignment(node: ES.AssignmentExpression): Value | undefined {
    const operator = node.operator.slice(0, -1);
    const assignRight = (): Value => this.#assign(node.left, this.value(node.right));
    if (operator === '') return assignRight();
    const old = this.value(node.left);
    if (['&&', '||', '??'].includes(operator)) return this.#logical(operator, old, assignRight);
    const value = binary(this.#ir, operator, old, this.value(node.right));
    return value && this.#assign(node.left, value);
  }

  #assign(target: ES.Node, value: Value): Value {
    const variable = this.#parsed.locals.get(target);
    const isConst = variable?.defs.some(
      (def) => def.type === 'Variable' && def.parent.kind === 'const',
    );
    if (!variable || isConst || !this.#frame.locals.has(variable)) {
      this.refuse(this.#parsed.parents.get(target)!);
    }
    this.#frame.locals.set(variable, value);
    return value;
  }

  #record(node: ES.ObjectExpression): Value {
    const fields = new Map<string, Value>();
    for (const entry of node.properties) {
      if (entry.type === 'SpreadElement') {
        const spread = this.value(entry.argument);
        if (spread.type !== 'record') this.refuse(entry);
        for (const [name, value] of spread.fields) fields.set(name, value);
      } else {
        const name = staticName(entry);
        if (name === undefined || name === '__proto__') this.refuse(entry);
        fields.set(name, this.value(entry.value));
      }
    }
    return { type: 'record', fields };
  }

  #call(node: ES.CallExpression): Value | undefined {
    let callee: Binding;
    try {
      callee = this.binding(node.callee);
    } catch (error) {
      // The whole call says more than "it reads split from a string".
      if (error instanceof Refusal && node.callee.type === 'MemberExpression') return undefined;
      throw error;
    }
    if (callee.type !== 'name') return undefined;
    const args = node.arguments.map((argument) => this.value(argument));
    if (callee.name === `${CONTEXT}.output`) return this.#output(args[0] ?? UNDEFINED);
    return libraryCall(this.#ir, callee.name, args);
  }

  #output(value: Value): Value {
    this.#frame.outputs.push({ mask: this.#frame.alive, value });
    return UNDEFINED;
  }
}
