// Calls: a user's function is inlined, and a method is resolved by the type of its receiver.

import type * as ES from 'estree';
import { KeyMap } from '../core/keys.js';
import { metricRecipe } from '../core/metrics.js';
import { arrayMethod } from './arrays.js';
import { calendarCall } from './calendar.js';
import { CONTEXT, contextCall, metricCall } from './context.js';
import { dateCall, dateMethod, withDates } from './dates.js';
import { Expressions } from './expressions.js';
import { libraryCall } from './library.js';
import { listMethod } from './lists.js';
import { lookupMethod } from './lookups.js';
import { isBuiltInMember, property } from './members.js';
import { isFunction } from './parse.js';
import { hasProperty, objectCall } from './records.js';
import { Refusal } from './refusal.js';
import { matchingMethod, regexMethod } from './regex.js';
import { slotOf, type Activation } from './scope.js';
import { isOfState, stateCall } from './state.js';
import { Statements } from './statements.js';
import { checked, stringMethod, textOf, toPlace } from './strings.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  capturedValue,
  isNothing,
  string,
  type Definite,
  type Value,
} from './values.js';
import { upToDate } from './versions.js';

const MAX_DEPTH = 24;

/** Something with no kernel. Whoever knows the source text says what. */
export class Untranslatable extends Refusal {
  constructor() {
    super('it calls a function that has no WebAssembly kernel');
  }
}

/** Gives `var`s and declared functions the values that they have before any statement runs. */
function hoist({ frame }: Run, activation: Activation, body: ES.BlockStatement): void {
  const { parsed, node } = activation;
  for (const variable of new Set(parsed.locals.values())) {
    const isVar = variable.defs.every(
      (def) => def.type === 'Variable' && def.parent.kind === 'var',
    );
    if (isVar && variable.scope.block === node)
      frame.locals.set(slotOf(activation, variable), UNDEFINED);
  }
  for (const statement of body.body) {
    if (statement.type !== 'FunctionDeclaration') continue;
    const slot = slotOf(activation, parsed.locals.get(statement.id)!);
    frame.locals.set(slot, { type: 'closure', node: statement, around: activation });
  }
}

export function inline(
  run: Run,
  callee: Omit<Activation, 'slots' | 'returns' | 'exits'>,
  args: readonly Value[],
): Value {
  const { frame } = run;
  const { node } = callee;
  if (node.async) throw new Refusal('it is async');
  if (node.generator && (run.depth > 0 || run.usage === 'value'))
    throw new Refusal('it makes a generator');
  if (run.depth === MAX_DEPTH) throw new Refusal('it is recursive');
  const activation: Activation = {
    ...callee,
    slots: new Map(),
    returns: frame.target(),
    exits: [],
  };
  const expressions = new Expressions({ ...run, depth: run.depth + 1 }, activation);
  expressions.patterns.bindList(node.params, args);
  if (node.body.type === 'BlockStatement') {
    hoist(run, activation, node.body);
    new Statements(expressions).all(node.body.body);
    frame.jump(activation.returns, UNDEFINED);
  } else frame.jump(activation.returns, expressions.value(node.body));

  // Unless an inner function has kept them, its locals would only be joined for nothing.
  const hasInner = [...callee.parsed.parents.keys()].some(
    (inner) =>
      isFunction(inner) && inner.range![0] > node.range![0] && inner.range![1] <= node.range![1],
  );
  for (const { locals } of hasInner ? [] : activation.returns.arrivals) {
    for (const slot of activation.slots.values()) locals.delete(slot);
  }
  const result = frame.land(activation.returns);
  // Iteration ignores what a generator returns.
  return node.generator ? UNDEFINED : result;
}

function callName(run: Run, name: string, args: readonly Value[]): Value {
  const result = name.startsWith(CONTEXT)
    ? contextCall(run, name, args)
    : name.startsWith('Object.')
      ? objectCall(run, name, args)
      : (dateCall(run, name, args) ??
        calendarCall(run, name, args) ??
        libraryCall(
          run.frame,
          name,
          args.map((arg) => withDates(run, arg)),
        ));
  if (!result) throw new Untranslatable();
  return result;
}

function callHeld(run: Run, fn: object, self: Value, args: readonly Value[]): Value {
  const callee = run.world.callee(fn);
  switch (callee.kind) {
    case 'builtIn':
      return callName(run, callee.name, args);
    case 'namer':
      return args[0] ?? UNDEFINED;
    case 'bound': {
      const [boundSelf, ...first] = [callee.self, ...callee.args].map((value, i) =>
        capturedValue(run.ir, value, fn, i),
      );
      return callHeld(run, callee.target, boundSelf!, [...first, ...args]);
    }
    case 'source': {
      const { parsed } = callee;
      if (!isFunction(parsed.node)) throw new Untranslatable();
      return inline(run, { fn, parsed, node: parsed.node, self }, args);
    }
  }
}

export function callValue(run: Run, fn: Value, self: Value, args: readonly Value[]): Value {
  return run.frame.each(fn, (callee) => {
    if (run.frame.isDead) return UNDEFINED;
    if (callee.type === 'name')
      return isOfState(callee.name)
        ? stateCall(run, callee.name, self, args)
        : callName(run, callee.name, args);
    if (callee.type === 'held' && typeof callee.object === 'function')
      return callHeld(run, callee.object, self, args);
    if (callee.type !== 'closure') return run.frame.throw();
    const { node, around } = callee;
    // Only an arrow function may use `this`, which is then that of the code around it.
    return inline(
      run,
      { fn: around.fn, parsed: around.parsed, node, around, self: around.self },
      args,
    );
  });
}

function builtInMethod(
  run: Run,
  receiver: Definite,
  name: string,
  args: Value[],
): Value | undefined {
  const { frame, ir } = run;
  if (name === 'toString' && 'ref' in receiver && args.length === 0)
    return string(textOf(frame, receiver));
  if (name === 'toFixed' && receiver.type === 'number')
    return string(checked(frame, name, receiver.ref, toPlace(ir, args[0])));
  if (name === 'hasOwnProperty') return hasProperty(run, receiver, args[0] ?? UNDEFINED, true);
  if (receiver.type === 'string')
    return (
      stringMethod(frame, receiver.ref, name, args) ?? matchingMethod(run, receiver.ref, name, args)
    );
  return (
    dateMethod(run, receiver, name, args) ??
    regexMethod(run, receiver, name, args) ??
    lookupMethod(run, receiver, name, args) ??
    arrayMethod(run, receiver, name, args) ??
    listMethod(run, receiver, name, args)
  );
}

/** `args` is translated after the method has been found, as JavaScript does it. */
export function callMethod(run: Run, object: Value, name: PropertyKey, args: () => Value[]): Value {
  const { frame } = run;
  return frame.each(object, (receiver) => {
    if (isNothing(receiver)) return frame.throw();
    const held = receiver.type === 'held' ? receiver.object : undefined;
    const recipe = held && metricRecipe(held);
    // A side input's map is one of the engine's, which finds a primitive as any Map does.
    if (!recipe && !(held instanceof KeyMap) && !isBuiltInMember(run, receiver, name))
      return callValue(run, property(run, receiver, name), receiver, args());
    const [changes, values] = [frame.changes, args()];
    if (frame.isDead) return UNDEFINED;
    const now = frame.changes === changes ? receiver : upToDate(frame, receiver);
    return frame.each(now, (definite) => {
      const result = recipe
        ? metricCall(run, recipe, String(name), values)
        : builtInMethod(run, definite, String(name), values);
      if (!result) throw new Untranslatable();
      return result;
    });
  });
}
