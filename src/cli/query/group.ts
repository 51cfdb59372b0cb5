// --by and --agg: one combine, and a step that makes its results into rows.

import type * as ES from 'estree';
import { suggest } from '../../core/near-matches.js';
import { quote } from '../../core/text.js';
import { Aggregate, type Aggregator } from '../../transforms/aggregate.js';
import { MapElements } from '../../transforms/element-wise.js';
import { ROW, recordCode, rowFunction } from '../code.js';
import type { Row, Rows } from '../rows.js';
import { keyCode, partsOfKey } from './keys.js';
import { checkDistinct, named, type Named } from './named.js';
import { Scope, withNumbers, type Term } from './scope.js';
import { Syntax, isWithin } from './syntax.js';

const KINDS = Object.keys(Aggregate).filter((name) => name !== 'by' && name !== 'globally');
const IN_SQL = new Map([
  ['avg', 'mean'],
  ['average', 'mean'],
]);

/** A missing property is null, as an empty cell is. */
export function orNull({ code, column }: Term): string {
  return column === undefined ? `(${code} ?? null)` : code;
}

/** Around its aggregates, an expression has no row. */
class OutsideAggregates extends Scope {
  protected override unknown(syntax: Syntax, name: string): never {
    throw syntax.mistake(
      `${quote(name)} is outside an aggregate. Put it inside one, such as sum(…), or group by it with --by.`,
    );
  }
}

export class Grouping {
  readonly #scope: Scope;
  readonly #keys: Named[];
  readonly #results: Named[];
  /** By what they compute, so that none is computed twice. */
  readonly #parts = new Map<string, { name: string; aggregator: Aggregator<Row, unknown> }>();

  constructor(scope: Scope, by: readonly string[], agg: readonly string[]) {
    this.#scope = scope;
    this.#keys = by.map((text) => named(text, scope, (rest) => scope.key('by', rest)));
    this.#results = agg.map((text) => named(text, scope, (rest) => this.#result(rest.trim())));
    checkDistinct([...this.#keys, ...this.#results]);
    // A combine needs an aggregate, though only its keys are wanted.
    if (this.#parts.size === 0) this.#part('count');
  }

  applyTo(rows: Rows['rows']): Rows {
    const keys = this.#keys;
    const parts = Object.fromEntries(
      [...this.#parts.values()].map(({ name, aggregator }) => [name, aggregator]),
    );
    const combined: Rows['rows'] =
      keys.length === 0
        ? rows.apply('Aggregate', Aggregate.globally(parts))
        : (rows.apply(
            'Aggregate',
            Aggregate.by(rowFunction(keyCode(keys.map(orNull))), parts),
          ) as unknown as Rows['rows']);
    const record = recordCode([
      ...keys.map(({ name }, i) => ({ name, code: `keys[${i}]` })),
      ...this.#results.map((result) => ({ ...result, code: orNull(result) })),
    ]);
    const keysCode = keys.length === 1 ? `[${ROW}.key]` : `partsOfKey(${ROW}.key)`;
    const code =
      keys.length === 0 ? record : `((keys, ${ROW}) => (${record}))(${keysCode}, ${ROW}.value)`;
    return {
      rows: combined.apply('Results', MapElements.via(rowFunction<Row>(code, { partsOfKey }))),
      fields: [...keys, ...this.#results].map(({ name, type, textNumbers }) => ({
        name,
        type,
        textNumbers,
      })),
    };
  }

  /** An expression over aggregates, such as `sum(a) / count()`. */
  #result(text: string): Term {
    const [, kind = '', inner = ''] = /^(\w+)\((.*)\)$/s.exec(text) ?? [];
    if (KINDS.includes(kind) && this.#scope.has(inner))
      return this.#aggregate(kind, this.#scope.column(inner));
    const syntax = new Syntax('agg', text === 'count(*)' ? 'count()' : text);
    const calls = new Map<ES.Node, Term>();
    for (const node of syntax.free) {
      const call = syntax.parents.get(node)!;
      if (call.type !== 'CallExpression' || call.callee !== node) continue;
      if ([...calls.keys()].some((outer) => isWithin(call, outer))) continue;
      if (KINDS.includes(node.name)) calls.set(call, this.#call(syntax, node.name, call));
      else if (!Object.hasOwn(globalThis, node.name)) {
        const near = suggest(IN_SQL.get(node.name.toLowerCase()) ?? node.name, KINDS);
        throw syntax.mistake(
          `there is no aggregate ${quote(node.name)}.\n${near}The aggregates are ${KINDS.join(', ')}.`,
        );
      }
    }
    if (calls.size === 0) throw syntax.mistake('it has no aggregate, such as count() or sum(…).');
    const outside = new OutsideAggregates([]);
    const term = outside.translate(syntax, syntax.root, calls);
    if (outside.usesAll) throw syntax.mistake(`${ROW} belongs inside an aggregate.`);
    return term;
  }

  #call(syntax: Syntax, kind: string, { arguments: [value, ...more] }: ES.CallExpression): Term {
    if (kind === 'count' && !value) return { code: this.#part('count'), type: 'integer' };
    const count = more[0]?.type === 'Literal' ? more[0].value : undefined;
    const hasCount = kind === 'approximateQuantiles' && typeof count === 'number';
    if (!value || value.type === 'SpreadElement' || more.length > Number(hasCount)) {
      const rest = kind === 'approximateQuantiles' ? ', and may take a number after it' : '';
      throw syntax.mistake(`${kind} takes one expression${rest}.`);
    }
    const isAggregate = (node: ES.Identifier): boolean =>
      KINDS.includes(node.name) && !this.#scope.has(node.name) && isWithin(node, value);
    if (syntax.free.some(isAggregate)) throw syntax.mistake('an aggregate cannot hold another.');
    const term = this.#scope.translate(syntax, value);
    return this.#aggregate(kind, term, hasCount ? count : undefined);
  }

  #aggregate(kind: string, given: Term, count?: number): Term {
    const term = withNumbers(given);
    const present = (): string => this.#part('sum', `${orNull(term)} === null ? 0 : 1`);
    if (kind === 'count') return { code: present(), type: 'integer' };
    const code = this.#part(kind, orNull(term), count);
    // The sum of none is the number 0.
    if (kind === 'sum' && term.type === 'bigint')
      return { code: `BigInt(${code})`, type: 'bigint' };
    if (!['mean', 'min', 'max', 'stddev'].includes(kind)) return { code };
    // With too few values these give NaN or an infinity, which is not what a table should show.
    const isExtreme = kind === 'min' || kind === 'max';
    const keepsType = isExtreme || (kind === 'mean' && term.type === 'timestamp');
    const value = keepsType && !isExtreme ? `Math.round(${code})` : code;
    return {
      code: `(${present()} < ${kind === 'stddev' ? 2 : 1} ? null : ${value})`,
      type: keepsType ? term.type : 'number',
    };
  }

  /** The code that reads the part's result. */
  #part(kind: string, code = '', count?: number): string {
    const identity = `${kind} ${count} ${code}`;
    if (!this.#parts.has(identity)) {
      const make = Reflect.get(Aggregate, kind) as (...args: unknown[]) => Aggregator<Row, unknown>;
      const aggregator = code ? make(rowFunction(code), count) : make();
      this.#parts.set(identity, { name: `part${this.#parts.size}`, aggregator });
    }
    return `${ROW}.${this.#parts.get(identity)!.name}`;
  }
}
