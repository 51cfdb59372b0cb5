// `NAME=EXPR`, where the name may be left out.

import { quote } from '../../core/text.js';
import { UsageError } from '../failure.js';
import type { Scope, Term } from './scope.js';
import { isExpression } from './syntax.js';

export interface Named extends Term {
  name: string;
}

/** With no name, a column keeps its own, and anything else is named by its text. */
export function named(text: string, scope: Scope, toTerm: (text: string) => Term): Named {
  const isWhole = scope.has(text) || isExpression(text);
  const [, name, rest] = (!isWhole && /^(.*?[^=!<>\s])\s*=(?![=>])(.*)$/s.exec(text)) || [];
  const term = toTerm(rest ?? text);
  return { ...term, name: name?.trim() ?? term.column ?? text.trim() };
}

export function checkDistinct(columns: readonly { name: string }[]): void {
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (seen.has(name))
      throw new UsageError(`Two columns are named ${quote(name)}. Rename one, as in NAME=EXPR.`);
    seen.add(name);
  }
}
