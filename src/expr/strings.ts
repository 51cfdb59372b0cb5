// String methods in terms of the IR. Places are counted in UTF-16 code units, as JavaScript does.

import { types } from 'node:util';
import type { Frame } from './frame.js';
import type { Ir, KernelName, Ref } from './ir.js';
import { classSplitter, halvesInClass, type Splitter } from './splitters.js';
import {
  NULL,
  UNDEFINED,
  boolean,
  choose,
  fold,
  mayHold,
  number,
  string,
  toNumber,
  toText,
  type Pieces,
  type Value,
} from './values.js';

/** A kernel that may give up: on half a surrogate pair, which UTF-8 cannot hold, or on too much text. */
export function checked(frame: Frame, name: KernelName, ...operands: Ref[]): Ref {
  const result = frame.ir.kernel(name, ...operands);
  frame.handBack(frame.ir.kernel('isUnsure', result));
  return result;
}

/** The text of a primitive. A number's may not fit. */
export function textOf(frame: Frame, value: Value): Ref {
  const text = toText(frame.ir, value);
  if (mayHold(value, 'number')) frame.handBack(frame.ir.kernel('isUnsure', text));
  return text;
}

export function concat(frame: Frame, parts: readonly Value[]): Value {
  const { ir } = frame;
  const [first = ir.constant(''), ...rest] = parts
    .map((part) => textOf(frame, part))
    .filter((text) => ir.constantAt(text) !== '');
  return string(rest.reduce((head, text) => checked(frame, 'concat', head, text), first));
}

/** ToIntegerOrInfinity; `absent` stands for undefined. */
export function toPlace(ir: Ir, value: Value | undefined, absent = 0): Ref {
  return fold(ir, value ?? UNDEFINED, (definite) => {
    if (definite.type === 'undefined') return ir.constant(absent);
    const given = toNumber(ir, definite);
    const known = ir.constantAt(given);
    if (known !== undefined)
      return ir.constant((known as number) - ((known as number) % 1 || 0) || 0);
    return ir.choose(
      ir.kernel('equal', given, given),
      ir.kernel('truncate', given),
      ir.constant(0),
    );
  });
}

/** Counts a negative place from the end. */
export function fromEnd(ir: Ir, place: Ref, length: () => Ref): Ref {
  const isNegative = ir.kernel('less', place, ir.constant(0));
  return isNegative === ir.FALSE
    ? place
    : ir.choose(isNegative, ir.kernel('add', length(), place), place);
}

/** `text[index]`. */
export function characterAt(frame: Frame, text: Ref, index: Ref): Value {
  const { ir } = frame;
  const code = ir.kernel('charCodeAt', text, index);
  return frame.branch(
    ir.kernel('equal', code, code),
    () => string(checked(frame, 'substring', text, index, ir.kernel('add', index, ir.constant(1)))),
    () => UNDEFINED,
  );
}

export function splitterRef(ir: Ir, splitter: Splitter): Ref {
  const identity = splitter.kind === 'literal' ? splitter.text : String(splitter.pattern);
  return ir.add({ code: 'splitter', splitter }, undefined, `splitter ${splitter.kind} ${identity}`);
}

/** So many units of a filler, or none. */
function padding(frame: Frame, missing: Ref, given: Value = UNDEFINED): Ref {
  const { ir } = frame;
  const filler = textOf(
    frame,
    frame.each(given, (value) => (value.type === 'undefined' ? string(ir.constant(' ')) : value)),
  );
  const units = ir.kernel('maximum', missing, ir.constant(0));
  const each = ir.kernel('stringLength', filler);
  if (ir.constantAt(each) === 1) return checked(frame, 'repeat', filler, units);
  const times = ir.kernel(
    'roundUp',
    ir.kernel('divide', units, ir.kernel('maximum', each, ir.constant(1))),
  );
  return checked(
    frame,
    'substring',
    checked(frame, 'repeat', filler, times),
    ir.constant(0),
    units,
  );
}

export function cut(
  frame: Frame,
  text: Ref,
  method: 'split' | 'match',
  by: Value,
): Value | undefined {
  const { ir } = frame;
  const literal =
    by.type === 'string' && method === 'split' && (ir.constantAt(by.ref) as string | undefined);
  if (literal) return { type: 'pieces', text, splitter: { kind: 'literal', text: literal } };
  if (by.type !== 'held' || !types.isRegExp(by.object) || by.object.lastIndex !== 0)
    return undefined;
  const splitter = classSplitter(by.object, method);
  const halves = splitter.kind === 'literal' ? 'none' : halvesInClass(splitter.member);
  if (halves === 'some' || (halves === 'all' && splitter.kind === 'members'))
    frame.handBack(ir.kernel('hasPairs', text));
  const pieces: Pieces = { type: 'pieces', text, splitter };
  if (method === 'split') return pieces;
  const first = ir.kernel('piece', text, splitterRef(ir, splitter), ir.constant(0));
  return choose(ir, ir.kernel('isMissing', first), NULL, pieces);
}

/** Undefined if there is no translation. */
export function stringMethod(
  frame: Frame,
  text: Ref,
  name: string,
  args: readonly Value[],
): Value | undefined {
  const { ir } = frame;
  const [first = UNDEFINED, second] = args;
  const length = (): Ref => ir.kernel('stringLength', text);
  const part = (from: Ref, to: Ref): Ref => checked(frame, 'substring', text, from, to);
  const tail = (): Ref => (second ? part(toPlace(ir, second), ir.constant(Infinity)) : text);
  switch (name) {
    case 'startsWith':
      return boolean(ir.kernel(name, tail(), textOf(frame, first)));
    case 'endsWith':
      return boolean(
        ir.kernel(
          name,
          second ? part(ir.constant(0), toPlace(ir, second, Infinity)) : text,
          textOf(frame, first),
        ),
      );
    case 'includes':
      return boolean(
        ir.kernel(
          'lessOrEqual',
          ir.constant(0),
          ir.kernel('indexOf', tail(), textOf(frame, first)),
        ),
      );
    case 'indexOf':
      return second ? undefined : number(ir.kernel(name, text, textOf(frame, first)));
    case 'lastIndexOf':
      return second ? undefined : number(ir.kernel(name, text, textOf(frame, first)));
    case 'substr': {
      const start = ir.kernel('maximum', fromEnd(ir, toPlace(ir, first), length), ir.constant(0));
      const count = ir.kernel('maximum', toPlace(ir, second, Infinity), ir.constant(0));
      return string(part(start, ir.kernel('add', start, count)));
    }
    case 'repeat':
      return string(checked(frame, name, text, toPlace(ir, first)));
    case 'padStart':
    case 'padEnd': {
      const added = padding(frame, ir.kernel('subtract', toPlace(ir, first), length()), second);
      return concat(frame, (name === 'padEnd' ? [text, added] : [added, text]).map(string));
    }
    case 'slice':
      return string(
        part(
          fromEnd(ir, toPlace(ir, first), length),
          fromEnd(ir, toPlace(ir, second, Infinity), length),
        ),
      );
    case 'substring': {
      const ends = [toPlace(ir, first), toPlace(ir, second, Infinity)];
      return string(part(ir.kernel('minimum', ...ends), ir.kernel('maximum', ...ends)));
    }
    case 'charAt':
      return string(part(toPlace(ir, first), ir.kernel('add', toPlace(ir, first), ir.constant(1))));
    case 'at':
      return characterAt(frame, text, fromEnd(ir, toPlace(ir, first), length));
    case 'charCodeAt':
      return number(ir.kernel(name, text, toPlace(ir, first)));
    case 'trim':
      return string(ir.kernel('trimEnd', ir.kernel('trimStart', text)));
    case 'trimStart':
    case 'trimEnd':
      return string(ir.kernel(name, text));
    case 'toLowerCase':
    case 'toUpperCase':
      return string(checked(frame, name, text));
    case 'concat':
      return concat(frame, [string(text), ...args]);
    case 'split':
      return second ? undefined : cut(frame, text, name, first);
    default:
      return undefined;
  }
}
