// `new` and `instanceof`. An instance of a plain class is its fields, and its methods are inlined.

import type * as ES from 'estree';
import { inline } from './calls.js';
import { newDate } from './dates.js';
import { Expressions } from './expressions.js';
import { staticName, type FunctionNode, type ParsedFunction } from './parse.js';
import { Refusal } from './refusal.js';
import { newRegex } from './regex.js';
import type { Run } from './translate.js';
import { UNDEFINED, boolean, fold, isNothing, type Value } from './values.js';
import { change, upToDate } from './versions.js';

function prototypeFor({ world }: Run, type: object): object {
  world.checkStable(type);
  const prototype: unknown = world.member(type, 'prototype')?.descriptor.value;
  if (typeof prototype !== 'object' || !prototype)
    throw new Refusal('it constructs what is no class');
  return prototype;
}

function defineFields(run: Run, fn: object, parsed: ParsedFunction, self: Value): void {
  const { frame } = run;
  const node = parsed.node as ES.ClassExpression;
  const expressions = new Expressions(
    { ...run, depth: run.depth + 1 },
    {
      fn,
      parsed,
      node: node as unknown as FunctionNode,
      self,
      slots: new Map(),
      returns: frame.target(),
      exits: [],
    },
  );
  for (const member of node.body.body) {
    if (member.type !== 'PropertyDefinition') continue;
    const name = staticName({ ...member, type: 'Property' } as unknown as ES.Property);
    if (name === undefined) throw new Refusal('it makes an instance with private fields');
    const value = member.value ? expressions.value(member.value) : UNDEFINED;
    frame.each(upToDate(frame, self), (now) => {
      if (now.type === 'instance')
        change(frame, now, { fields: new Map(now.fields).set(name, value) });
      return UNDEFINED;
    });
  }
}

function newInstance(run: Run, fn: object, args: readonly Value[]): Value | undefined {
  const callee = run.world.callee(fn);
  const parsed = callee.kind === 'source' ? callee.parsed : undefined;
  if (parsed?.node.type !== 'ClassExpression' || parsed.node.superClass) return undefined;
  const self: Value = { type: 'instance', prototype: prototypeFor(run, fn), fields: new Map() };
  defineFields(run, fn, parsed, self);
  for (const member of parsed.node.body.body) {
    if (member.type !== 'MethodDefinition') continue;
    if (member.kind !== 'constructor')
      throw new Refusal('it makes an instance with private methods');
    if (!isNothing(inline(run, { fn, parsed, node: member.value, self }, args))) return undefined;
  }
  return self;
}

/** Undefined if there is no translation. */
export function construct(run: Run, type: Value, args: readonly Value[]): Value | undefined {
  if (run.frame.isDead) return UNDEFINED;
  if (type.type === 'held') return newInstance(run, type.object, args);
  if (type.type !== 'name') return undefined;
  return type.name === 'Date'
    ? newDate(run, args)
    : type.name === 'RegExp'
      ? newRegex(run, args)
      : undefined;
}

/** Undefined if there is no translation. */
export function isInstance(run: Run, value: Value, type: Value): Value | undefined {
  const { ir, world } = run;
  const isPlainClass =
    type.type === 'held' &&
    world.member(type.object, Symbol.hasInstance)?.holder === Function.prototype;
  const builtIn =
    type.type === 'name' && [Date, Array, Object].find(({ name }) => name === type.name);
  const wanted = isPlainClass ? prototypeFor(run, type.object) : builtIn && builtIn.prototype;
  if (!wanted) return undefined;
  return boolean(
    fold(ir, value, (part) => {
      if ('ref' in part || isNothing(part)) return ir.FALSE;
      const own = { date: Date, record: Object, array: Array, pieces: Array }[part.type as string];
      const prototype =
        part.type === 'instance' ? part.prototype : (own?.prototype as object | undefined);
      if (prototype === undefined) throw new Refusal('it asks for the class of a captured object');
      return ir.constant(
        Object.prototype.isPrototypeOf.call(wanted, Object.create(prototype) as object),
      );
    }),
  );
}
