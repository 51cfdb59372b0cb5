import { check, type Rule } from './check.js';

const marked = new WeakSet<object>();

const FUNCTION_OR_DOFN: Rule = ['a function or a DoFn', (value) => Object(value) === value];

/**
 * Your word that whatever `f` writes is only a cache. Each thread then keeps a copy of its own, and the
 * copies are not compared. It returns `f` itself.
 */
export function pure<F extends object>(f: F): F {
  check('The argument of pure', f, FUNCTION_OR_DOFN);
  marked.add(f);
  return f;
}

export function isMarkedPure(value: object | undefined): boolean {
  return value !== undefined && marked.has(value);
}
