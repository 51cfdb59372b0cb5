// A flag's text to one JavaScript expression, with its free names.

import { parse } from 'acorn';
import { analyze } from 'eslint-scope';
import type * as ES from 'estree';
import { messageOf } from '../../core/errors.js';
import { findParents } from '../../expr/source.js';
import { UsageError, forShell } from '../failure.js';

const BEFORE = '"use strict";(';

function read(text: string, preserveParens: boolean): ES.Program {
  const options = { ecmaVersion: 'latest', ranges: true, preserveParens } as const;
  return parse(`${BEFORE}${text}\n)`, options) as ES.Program;
}

function expressionIn({ body }: ES.Program): ES.Expression {
  return (body[1] as ES.ExpressionStatement).expression;
}

/** Why the text is not one expression. `a) + (b` is not, though it parses inside brackets. */
function faultOf(text: string): string | undefined {
  try {
    const program = read(text, true);
    const isWhole = (expressionIn(program).type as string) === 'ParenthesizedExpression';
    return isWhole && program.body.length === 2 ? undefined : 'its brackets do not match';
  } catch (error) {
    const at = (error as { pos: number }).pos - BEFORE.length;
    if (at >= text.length) return 'it ends too soon';
    return `${messageOf(error).replace(/ \(\d+:\d+\)$/, '')} at character ${at + 1}`;
  }
}

/** Whether it is an expression, and not `NAME=EXPR`. */
export function isExpression(text: string): boolean {
  if (faultOf(text)) return false;
  const root = expressionIn(read(text, false));
  return root.type !== 'AssignmentExpression' && root.type !== 'SequenceExpression';
}

export function mistake(flag: string, text: string, problem: string): UsageError {
  return new UsageError(`--${flag} ${forShell(text)}: ${problem}`);
}

export class Syntax {
  readonly root: ES.Expression;
  readonly parents: Map<ES.Node, ES.Node>;
  /** Uses of names that the expression does not declare, in order. */
  readonly free: ES.Identifier[];
  /** The names that it declares. */
  readonly declared: Set<string>;
  readonly flag: string;
  readonly text: string;

  constructor(flag: string, text: string) {
    this.flag = flag;
    this.text = text;
    const fault = faultOf(text);
    if (fault) {
      const advice = /\s(?:and|or)\s|^not\s|<>/i.test(text)
        ? 'JavaScript has &&, ||, ! and !==.'
        : 'A column whose name has spaces or signs is $["its name"].';
      throw this.mistake(`this is not a JavaScript expression: ${fault}.\n${advice}`);
    }
    const program = read(text, false);
    this.root = expressionIn(program);
    if (this.root.type === 'SequenceExpression')
      throw this.mistake(`a comma keeps only the last value. Give --${flag} once for each.`);
    this.parents = findParents(program);
    const { scopes, globalScope } = analyze(program, { ecmaVersion: 2024, sourceType: 'module' });
    this.free = globalScope!.through
      .map(({ identifier }) => identifier as ES.Identifier)
      .sort((a, b) => a.range![0] - b.range![0]);
    this.declared = new Set(scopes.flatMap(({ variables }) => variables.map(({ name }) => name)));
  }

  mistake(problem: string): UsageError {
    return mistake(this.flag, this.text, problem);
  }

  /** A node's text, with some of the nodes in it replaced. Those must not overlap. */
  textOf(node: ES.Node, edits: ReadonlyMap<ES.Node, string> = new Map()): string {
    const whole = BEFORE + this.text;
    let [at, result] = [node.range![0], ''];
    for (const [{ range }, code] of [...edits].sort(([a], [b]) => a.range![0] - b.range![0])) {
      result += whole.slice(at, range![0]) + code;
      at = range![1];
    }
    return result + whole.slice(at, node.range![1]);
  }
}

export function isWithin({ range: inner }: ES.Node, { range: outer }: ES.Node): boolean {
  return inner![0] >= outer![0] && inner![1] <= outer![1];
}
