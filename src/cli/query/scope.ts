// What the names in an expression mean: a column, the row, or one of JavaScript's globals.

import type * as ES from 'estree';
import type { CellType } from '../../core/formats.js';
import { suggest } from '../../core/near-matches.js';
import { propertySource } from '../../core/records.js';
import { quote } from '../../core/text.js';
import { isWritten, staticName } from '../../expr/parse.js';
import { ROW, cellCode } from '../code.js';
import type { Field } from '../rows.js';
import { Syntax, isWithin, mistake } from './syntax.js';

/** An expression over the row. */
export interface Term {
  code: string;
  type?: CellType | undefined;
  /** Set if it is just this column. */
  column?: string;
  textNumbers?: Field['textNumbers'];
}

/** A column of text that holds numbers gives the numbers. Any other term stays as it is. */
export function withNumbers(term: Term): Term {
  const code = term.textNumbers?.converted(term.code);
  return code === undefined ? term : { code, type: 'number' };
}

const MAX_LISTED = 30;

/** Whether a use makes sense only of the global, so that `new Date(Date)` works on a column Date. */
function needsGlobal(name: string, node: ES.Node, parent: ES.Node): boolean {
  if (parent.type === 'CallExpression' || parent.type === 'NewExpression')
    return parent.callee === node;
  if (parent.type === 'BinaryExpression')
    return parent.operator === 'instanceof' && parent.right === node;
  if (parent.type !== 'MemberExpression' || parent.object !== node) return false;
  const [member = 'length', global] = [
    staticName(parent),
    Reflect.get(globalThis, name) as unknown,
  ];
  return !['length', 'name'].includes(member) && Object.hasOwn(Object(global) as object, member);
}

/** Others, such as `URL` or `process` as a plain value, are far more likely a misspelt column. */
function mayBeGlobal(name: string, node: ES.Node, parent: ES.Node): boolean {
  if (['undefined', 'NaN', 'Infinity'].includes(name)) return true;
  if (parent.type === 'MemberExpression' && parent.object === node)
    return (staticName(parent) ?? '') in Object(Reflect.get(globalThis, name));
  const isCallback = parent.type === 'CallExpression' && parent.callee.type === 'MemberExpression';
  return isCallback && /^(?:Number|String|Boolean|BigInt|parse\w+|is\w+)$/.test(name);
}

export class Scope {
  /** The columns that the terms so far read. */
  readonly used = new Set<string>();
  /** Whether one of them may read any. */
  usesAll = false;
  readonly #fields: Map<string, Field>;
  readonly #isSampled: boolean;
  readonly #advice: string | undefined;

  /** Of two fields with one name, the later counts. */
  constructor(fields: readonly Field[], isSampled = false, advice?: string) {
    this.#fields = new Map(fields.map((field) => [field.name, field]));
    this.#isSampled = isSampled;
    this.#advice = advice;
  }

  has(name: string): boolean {
    return this.#fields.has(name);
  }

  column(name: string): Term {
    this.used.add(name);
    const code = cellCode(name, this.#isSampled);
    const { type, textNumbers } = this.#fields.get(name) ?? {};
    return { code, type, column: name, textNumbers };
  }

  /** Text that is exactly a column's name is that column, whatever else it could be. */
  term(flag: string, text: string): Term {
    const name = [text, text.trim()].find((candidate) => this.has(candidate));
    if (name === undefined) {
      const syntax = new Syntax(flag, text);
      return this.translate(syntax, syntax.root);
    }
    const term = this.column(name);
    if (term.textNumbers) term.textNumbers.isNamed = true;
    return term;
  }

  /** A term to group or sort by. A literal is SQL's way to name a column, and would do nothing. */
  key(flag: string, text: string): Term {
    const term = this.term(flag, text);
    if (term.column !== undefined || new Syntax(flag, text).root.type !== 'Literal') return term;
    throw mistake(flag, text, 'this is the same for every row. Name a column, with no quotes.');
  }

  /** `given` are nodes whose code is settled already. */
  translate(syntax: Syntax, root: ES.Node, given: ReadonlyMap<ES.Node, Term> = new Map()): Term {
    const terms = new Map(given);
    const isOpen = (node: ES.Node): boolean =>
      isWithin(node, root) && ![...given.keys()].some((settled) => isWithin(node, settled));
    if (syntax.declared.has(ROW))
      throw syntax.mistake(`${ROW} is the row. Give the variable another name.`);
    if ([...syntax.parents.keys()].some(({ type }) => type === 'ThisExpression'))
      throw syntax.mistake(`the row is ${ROW}, and a column named this is ${ROW}["this"].`);
    for (const identifier of syntax.free.filter(isOpen)) {
      const [node, term] = this.#resolve(syntax, identifier) ?? [];
      if (!node || !term) continue;
      if (isWritten(syntax, node))
        throw syntax.mistake('it assigns to a column. To compare, write ===.');
      terms.set(node, term);
      if (!term.textNumbers) continue;
      term.textNumbers.isNamed = true;
      term.textNumbers.isComputedWith ||= node !== root;
    }
    const edits = [...terms].map(([node, { code }]): [ES.Node, string] => {
      const parent = syntax.parents.get(node)!;
      const isShorthand = parent.type === 'Property' && parent.shorthand;
      return [node, isShorthand ? `${propertySource(staticName(parent)!)}: ${code}` : code];
    });
    return terms.get(root) ?? { code: `(${syntax.textOf(root, new Map(edits))})` };
  }

  /** The node that stands for a column, and that column; nothing if the name is to stay. */
  #resolve(syntax: Syntax, node: ES.Identifier): [ES.Node, Term] | undefined {
    const { name } = node;
    const parent = syntax.parents.get(node)!;
    if (name === ROW) {
      const isMember = parent.type === 'MemberExpression' && parent.object === node;
      const column = isMember ? staticName(parent) : undefined;
      if (column === undefined) return void (this.usesAll = true);
      if (this.has(column) || this.#isSampled) return [parent, this.column(column)];
      return [parent, this.unknown(syntax, column)];
    }
    const isGlobal = Object.hasOwn(globalThis, name);
    if (isGlobal && needsGlobal(name, node, parent)) return undefined;
    if (this.has(name)) return [node, this.column(name)];
    if (isGlobal && mayBeGlobal(name, node, parent)) return undefined;
    if (parent.type === 'CallExpression' && parent.callee === node) {
      const near = name in Math ? `Did you mean Math.${name}? ` : '';
      throw syntax.mistake(
        `there is no function ${quote(name)}. ${near}Aggregates belong in --agg.`,
      );
    }
    return [node, this.unknown(syntax, name)];
  }

  protected unknown(syntax: Syntax, name: string): Term {
    // An empty file has no columns, and no row to evaluate anything on.
    if (this.#fields.size === 0) return this.column(name);
    const names = [...this.#fields.keys()];
    const listed = names.slice(0, MAX_LISTED).map(quote).join(', ');
    const known = `The columns are ${listed}${names.length > MAX_LISTED ? ', …' : '.'}`;
    throw syntax.mistake(
      `there is no column ${quote(name)}.\n${suggest(name, names)}${known} ${this.#advice ?? ''}`.trim(),
    );
  }
}
