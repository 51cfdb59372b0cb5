// Gives the names in parameters, declarations and assignments their values.

import type * as ES from 'estree';
import type { Expressions } from './expressions.js';
import type { Slot } from './frame.js';
import { fixedItems, listItem } from './lists.js';
import { property } from './members.js';
import { staticName } from './parse.js';
import { setProperty } from './records.js';
import { slotOf } from './scope.js';
import { accumulatorSlot } from './state.js';
import {
  UNDEFINED,
  fold,
  isNothing,
  isNullish,
  knownKey,
  mayOutliveTurn,
  type Value,
} from './values.js';
import { upToDate } from './versions.js';

export interface Place {
  read(): Value;
  /** Without a value, it deletes a property. */
  write(value?: Value): void;
}

export class Patterns {
  readonly #expressions: Expressions;

  constructor(expressions: Expressions) {
    this.#expressions = expressions;
  }

  /** A declaration makes its names; an assignment changes names that exist. */
  bind(pattern: ES.Node, given: Value, isAssignment = false): void {
    const expressions = this.#expressions;
    const { run } = expressions;
    const { ir, frame } = run;
    const source = pattern.type === 'Identifier' ? given : upToDate(frame, given);
    switch (pattern.type) {
      case 'Identifier':
        return this.#set(pattern, source, isAssignment);
      case 'AssignmentPattern': {
        const missing = fold(ir, source, ({ type }) => ir.constant(type === 'undefined'));
        const value = frame.branch(
          missing,
          () => expressions.value(pattern.right),
          () => source,
        );
        return this.bind(pattern.left, value, isAssignment);
      }
      case 'ObjectPattern':
        if (source.type !== 'name')
          frame.branch(
            isNullish(ir, source),
            () => frame.throw(),
            () => UNDEFINED,
          );
        return this.#bindProperties(pattern, source, isAssignment);
      case 'ArrayPattern':
        return void frame.each(source, (list) => {
          if (list.type === 'null' || list.type === 'undefined') return frame.throw();
          const isCut =
            (list.type === 'pieces' || list.type === 'sequence') &&
            pattern.elements.at(-1)?.type !== 'RestElement';
          const items = isCut
            ? pattern.elements.map((part, i) =>
                part
                  ? (listItem(run, list, ir.constant(i)) ?? expressions.refuse(pattern))
                  : UNDEFINED,
              )
            : (fixedItems(run, list) ?? expressions.refuse(pattern));
          this.bindList(pattern.elements, items, isAssignment);
          return UNDEFINED;
        });
      default: {
        const parent = expressions.activation.parsed.parents.get(pattern)!;
        const slot = pattern.type === 'MemberExpression' ? this.#slotAt(pattern) : undefined;
        frame.locals.set(slot ?? expressions.refuse(parent), source);
      }
    }
  }

  /** Finds what an assignment, an update or a `delete` is to change, which JavaScript does before it has the value. */
  place(node: ES.Node): Place {
    const expressions = this.#expressions;
    const { run } = expressions;
    const { frame } = run;
    const refuse = (): never =>
      expressions.refuse(expressions.activation.parsed.parents.get(node)!);
    if (node.type !== 'MemberExpression' || this.#slotAt(node))
      return {
        read: () => expressions.value(node),
        write: (value) => (value ? this.bind(node, value, true) : refuse()),
      };
    const object = expressions.value(node.object);
    if (frame.isDead) return { read: () => UNDEFINED, write: () => undefined };
    const name = staticName(node) ?? knownKey(run.ir, expressions.value(node.property)) ?? refuse();
    return {
      read: () => upToDate(frame, property(run, upToDate(frame, object), name)),
      write(value) {
        frame.each(upToDate(frame, object), (holder) => {
          if (isNothing(holder)) return frame.throw();
          return frame.isDead || setProperty(run, holder, name, value) ? UNDEFINED : refuse();
        });
      },
    };
  }

  bindList(
    patterns: readonly (ES.Pattern | null)[],
    items: readonly Value[],
    isAssignment = false,
  ): void {
    for (const [i, pattern] of patterns.entries()) {
      if (pattern?.type === 'RestElement')
        this.bind(pattern.argument, { type: 'array', items: items.slice(i) }, isAssignment);
      else if (pattern) this.bind(pattern, items[i] ?? UNDEFINED, isAssignment);
    }
  }

  /** A part of an accumulator, if finding it twice has no effect. */
  #slotAt({ object, property: key, computed }: ES.MemberExpression): Slot | undefined {
    const expressions = this.#expressions;
    const { run } = expressions;
    if (run.state.length === 0 || object.type !== 'Identifier') return undefined;
    if (key.type !== 'Identifier' && key.type !== 'Literal') return undefined;
    const name = computed ? knownKey(run.ir, expressions.value(key)) : (key as ES.Identifier).name;
    return accumulatorSlot(run, expressions.value(object), name);
  }

  #bindProperties(pattern: ES.ObjectPattern, whole: Value, isAssignment: boolean): void {
    const expressions = this.#expressions;
    const taken = new Set<string>();
    for (const entry of pattern.properties) {
      // A default or a key before this one may have changed it.
      const source = upToDate(expressions.run.frame, whole);
      if (entry.type === 'Property') {
        const name = expressions.keyOf(entry) ?? expressions.refuse(entry);
        taken.add(name);
        this.bind(entry.value, property(expressions.run, source, name), isAssignment);
      } else if ('fields' in source) {
        const fields = new Map([...source.fields].filter(([name]) => !taken.has(name)));
        this.bind(entry.argument, { type: 'record', fields }, isAssignment);
      } else expressions.refuse(entry);
    }
  }

  #set(identifier: ES.Identifier, value: Value, isAssignment: boolean): void {
    const expressions = this.#expressions;
    const { activation, run } = expressions;
    if (run.frame.isDead) return;
    const variable = activation.parsed.locals.get(identifier);
    const slot = variable && slotOf(activation, variable);
    const kinds = variable?.defs.map((def) => def.type === 'Variable' && def.parent.kind) ?? [];
    const isDeclared = slot && run.frame.locals.has(slot) && !kinds.includes('const');
    const mayOutlive =
      (isAssignment || (kinds.includes('var') && activation.exits.length > 0)) &&
      mayOutliveTurn(value);
    if (!slot || (isAssignment && !isDeclared) || mayOutlive)
      expressions.refuse(activation.parsed.parents.get(identifier)!);
    run.frame.locals.set(slot!, value);
  }
}
