// Arrays: those of a fixed length, whose loops are unrolled, and the pieces of a text, whose loops
// run over all tokens of a batch at once.

import { callValue } from './calls.js';
import { emit } from './context.js';
import type { Ir, Ref } from './ir.js';
import { heldItems, lookUp } from './lookups.js';
import { equals } from './operators.js';
import { Refusal } from './refusal.js';
import { fromEnd, splitterRef, toPlace } from './strings.js';
import type { Run } from './translate.js';
import {
  UNDEFINED,
  boolean,
  capturedValue,
  choose,
  constantValue,
  isTruthy,
  number,
  string,
  type Definite,
  type Pieces,
  type Sequence,
  type Value,
} from './values.js';
import { seal, whileUnchanged } from './versions.js';

const MAX_UNROLLED_ITEMS = 256;
const MAX_FILTERED = 5;

/** The items, if there is the same number of them on every row. */
export function fixedItems(run: Run, list: Value): Value[] | undefined {
  if (list.type === 'array') return list.items;
  const items = list.type === 'held' ? heldItems(run, list.object) : undefined;
  if (!items || list.type !== 'held') return undefined;
  if (items.length > MAX_UNROLLED_ITEMS)
    throw new Refusal(`it goes through an array of over ${MAX_UNROLLED_ITEMS} items; use an index`);
  return items.map((item, i) => capturedValue(run.ir, item, list.object, String(i)));
}

export function toSequence({ ir, frame, guard }: Run, list: Pieces | Sequence): Sequence {
  if (list.type === 'sequence') return list;
  const tokens = ir.tokens(list.text, ir.and(guard, frame.alive), splitterRef(ir, list.splitter));
  const mask = ir.add({ code: 'spread', operands: [tokens, ir.TRUE] }, tokens);
  return {
    type: 'sequence',
    mask,
    value: string(tokens),
    source: { pieces: list, convert: (piece) => piece },
  };
}

/** Translates a body that may emit, for each token. */
export function forEachToken(run: Run, list: Pieces | Sequence, body: (item: Value) => void): void {
  const sequence = toSequence(run, list);
  const { frame, ir } = run;
  const domain = ir.domains[sequence.mask];
  // The outputs of one round are told from those of the next by their tokens.
  if (domain !== undefined && frame.outputs.some(({ mask }) => ir.domains[mask] === domain)) {
    throw new Refusal('it goes through the same pieces of text twice');
  }
  frame.forTokens(sequence.mask, () => body(sequence.value));
}

/** Emits each item of what was returned or given to `yield*`. */
export function emitAll(run: Run, list: Definite): Value {
  if (list.type === 'pieces' || list.type === 'sequence')
    forEachToken(run, list, (item) => emit(run, item));
  else {
    const items = fixedItems(run, list);
    if (!items && ['held', 'found'].includes(list.type))
      throw new Refusal('it returns a captured collection');
    if (!items) return run.frame.handBack();
    for (const item of items) emit(run, item);
  }
  return UNDEFINED;
}

export function lengthOf(run: Run, list: Definite): Value | undefined {
  const { ir } = run;
  if (list.type === 'array') return constantValue(ir, list.items.length);
  if (list.type === 'pieces')
    return number(ir.kernel('countPieces', list.text, splitterRef(ir, list.splitter)));
  if (list.type !== 'sequence') return undefined;
  if (list.source) return lengthOf(run, list.source.pieces);
  const tokens = ir.domains[list.mask];
  return number(
    tokens === undefined
      ? ir.constant(0)
      : ir.add({ code: 'total', operands: [tokens, list.mask] }),
  );
}

export function listItem(run: Run, list: Definite, index: Ref): Value | undefined {
  const { ir, frame } = run;
  if (list.type === 'held') return lookUp(run, list.object, number(index));
  if (list.type === 'array') {
    return list.items.reduceRight(
      (rest, item, i) => choose(ir, ir.kernel('equal', index, ir.constant(i)), item, rest),
      UNDEFINED,
    );
  }
  const source =
    list.type === 'pieces'
      ? { pieces: list, convert: (piece: Value) => piece }
      : list.type === 'sequence' && list.source;
  if (!source) return undefined;
  const piece = ir.kernel(
    'piece',
    source.pieces.text,
    splitterRef(ir, source.pieces.splitter),
    index,
  );
  return frame.branch(
    ir.kernel('isMissing', piece),
    () => UNDEFINED,
    () => source.convert(string(piece)),
  );
}

/** A token has no index, so a callback that takes one is refused when it uses it. */
function tokenArguments(item: Value, list: Value): Value[] {
  return [item, { type: 'name', name: 'the index of a piece' }, list];
}

function tokenMethod(
  run: Run,
  list: Pieces | Sequence,
  name: string,
  callback: Value,
): Value | undefined {
  const { ir, frame } = run;
  const call = (item: Value): Value =>
    callValue(run, callback, UNDEFINED, tokenArguments(item, list));
  if (name === 'forEach') return (forEachToken(run, list, call), UNDEFINED);
  if (!['map', 'filter', 'includes'].includes(name)) return undefined;
  const { mask, value, source } = toSequence(run, list);
  if (name === 'includes') return boolean(ir.rowsOf(ir.and(mask, includes(run, value, callback))));

  const { locals, outputs } = frame;
  const emitted = outputs.length;
  const result = frame.forTokens(mask, () => call(value));
  if (outputs.length > emitted) throw new Refusal(`it emits from the callback of ${name}`);
  if (name === 'filter')
    return { type: 'sequence', mask: ir.and(mask, isTruthy(ir, result)), value };
  const then = new Map(locals);
  // The callback ran when map was called, so it must see the locals as they were.
  const convert = (piece: Value): Value => {
    const item = source!.convert(piece);
    const now = frame.locals;
    frame.locals = new Map([...[...now].filter(([slot]) => !slot.isVersion), ...then]);
    const { handler } = frame;
    frame.handler = undefined;
    const converted = call(item);
    Object.assign(frame, { locals: now, handler });
    // Each read makes the item anew, so a change to it would be lost.
    seal(frame, converted);
    return converted;
  };
  return {
    type: 'sequence',
    mask,
    value: result,
    source: source && { pieces: source.pieces, convert },
  };
}

/** SameValueZero. */
function includes({ ir }: Run, item: Value, wanted: Value): Ref {
  const isNan = (value: Value): Ref =>
    value.type === 'string' ? ir.FALSE : ir.not(equals(ir, value, value));
  return ir.or(equals(ir, item, wanted), ir.and(isNan(item), isNan(wanted)));
}

/** The items that pass their tests, as one array for each way in which those can fall. */
function kept(ir: Ir, items: readonly Value[], tests: readonly Ref[]): Value {
  if (tests.filter((test) => ir.constantAt(test) === undefined).length > MAX_FILTERED)
    throw new Refusal(`it filters an array of over ${MAX_FILTERED} items`);
  const from = (i: number, before: Value[]): Value => {
    if (i === items.length) return { type: 'array', items: before };
    if (tests[i] === ir.FALSE) return from(i + 1, before);
    const withItem = from(i + 1, [...before, items[i]!]);
    return tests[i] === ir.TRUE ? withItem : choose(ir, tests[i]!, withItem, from(i + 1, before));
  };
  return from(0, []);
}

function fixedMethod(
  run: Run,
  list: Definite,
  items: readonly Value[],
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir, frame } = run;
  const [first = UNDEFINED, second] = args;
  const call = (i: number, ...before: Value[]): Value =>
    callValue(run, first, UNDEFINED, [...before, items[i]!, constantValue(ir, i), list]);
  const search = (
    test: (i: number) => Ref,
    found: (i: number) => Value,
    otherwise: Value,
  ): Value => {
    const done = frame.target();
    for (let i = 0; i < items.length && !frame.isDead; i++) {
      frame.branch(
        test(i),
        () => (frame.jump(done, found(i)), UNDEFINED),
        () => UNDEFINED,
      );
    }
    frame.jump(done, otherwise);
    return frame.land(done);
  };
  const passes = (i: number): Ref => isTruthy(ir, call(i));
  const place = (i: number): Value => constantValue(ir, i);
  const [yes, no] = [boolean(ir.TRUE), boolean(ir.FALSE)];
  // A typed array's methods give another one, and round what they put in it.
  const isTyped = list.type === 'held' && !Array.isArray(list.object);
  if (name === 'reduce') {
    if (!second && items.length === 0) return undefined;
    return items.reduce(
      (total, _, i) => (second || i > 0 ? call(i, total) : total),
      second ?? items[0]!,
    );
  }
  if (second) return undefined;
  switch (name) {
    case 'some':
      return search(passes, () => yes, no);
    case 'every':
      return search(
        (i) => ir.not(passes(i)),
        () => no,
        yes,
      );
    case 'find':
      return search(passes, (i) => items[i]!, UNDEFINED);
    case 'findIndex':
      return search(passes, place, place(-1));
    case 'includes':
      return boolean(
        items.reduce((found, item) => ir.or(found, includes(run, item, first)), ir.FALSE),
      );
    case 'indexOf':
      return search((i) => equals(ir, items[i]!, first), place, place(-1));
    case 'filter':
      return isTyped
        ? undefined
        : kept(
            ir,
            items,
            items.map((_, i) => passes(i)),
          );
    case 'forEach':
      return (items.forEach((_, i) => call(i)), UNDEFINED);
    case 'map':
      return isTyped ? undefined : { type: 'array', items: items.map((_, i) => call(i)) };
    default:
      return undefined;
  }
}

/** Undefined if there is no translation. */
export function listMethod(
  run: Run,
  list: Definite,
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir } = run;
  if (name === 'at') {
    const held = list.type === 'held' ? heldItems(run, list.object) : undefined;
    const length = held ? constantValue(ir, held.length) : lengthOf(run, list);
    return length && 'ref' in length
      ? listItem(
          run,
          list,
          fromEnd(ir, toPlace(ir, args[0]), () => length.ref),
        )
      : undefined;
  }
  const [first] = args;
  const isCallable =
    first &&
    (['closure', 'name'].includes(first.type) ||
      (first.type === 'held' && typeof first.object === 'function'));
  // Given anything else these throw, even with no items.
  if (!isCallable && name !== 'includes' && name !== 'indexOf') return undefined;
  if (list.type === 'pieces' || list.type === 'sequence')
    return args.length === 1 ? tokenMethod(run, list, name, first!) : undefined;
  const items = fixedItems(run, list);
  return items && whileUnchanged(run.frame, list, () => fixedMethod(run, list, items, name, args));
}
