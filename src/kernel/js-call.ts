// A `call` instruction: makes each row's argument, calls the function, and puts what it emits into vectors.
// A row on which it throws, or whose results have another form, is handed back.

import { compileFunction } from 'node:vm';
import type { ViewSpec } from '../core/graph.js';
import { TIMELESS } from '../core/time.js';
import type { Chain } from '../exec/chain.js';
import type { Instruction, Ref } from '../expr/ir.js';
import type { Filling, Form } from '../expr/shapes.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import { elementMaker } from './elements.js';
import { invoker } from './invoke.js';
import type { Program } from './program.js';
import { TextRoom } from './text-room.js';
import type { Vectors } from './vectors.js';

type Call = Extract<Instruction, { code: 'call' }>;

/** False if the value does not fit. */
type Filler = (value: unknown, lane: number) => boolean;

export interface CallSite {
  machine: Machine;
  vectors: Vectors;
  program: Program;
  chain: Chain;
  stringAt: (lane: Address) => string;
  /** False for an object that a new one with its properties could not stand for. */
  isOrdinary?: ((object: object) => boolean) | undefined;
}

const LEAF_TESTS = {
  undefined: 'V === undefined',
  null: 'V === null',
  boolean: "typeof V === 'boolean'",
  number: "typeof V === 'number'",
  string: "typeof V === 'string'",
};

/** The generated code holds addresses and quoted property names, and nothing else of the user's. */
function fillerOf(
  filling: Filling,
  site: CallSite,
  room: TextRoom,
  seen: object[],
  isLiteral: boolean,
): Filler {
  const { machine, vectors, program, isOrdinary = () => true } = site;
  const lists: string[][] = [];
  let names = 0;
  const isRead = (ref: Ref | undefined): ref is Ref =>
    ref !== undefined && program.instructions[ref] !== null;
  const testOf = (form: Form): string => {
    if (form.kind === 'date') return 'isObject(V, Date) && hasKeys(V, none)';
    if (form.kind !== 'nested') return LEAF_TESTS[form.kind];
    const keys = `hasKeys(V, lists[${lists.push(form.names ?? form.parts.map((_, i) => String(i))) - 1}])`;
    return form.names
      ? `isObject(V, Object) && ${keys}`
      : `isObject(V, Array) && V.length === ${form.parts.length} && ${keys}`;
  };
  const storeOf = (kind: Form['kind'], name: string, at: Address): string => {
    if (kind === 'string') return `if (!room.put(${name}, ${at} + (lane << 3))) return false;`;
    if (kind !== 'boolean')
      return `machine.views.f64[${at >> 3} + lane] = ${kind === 'date' ? `${name}.getTime()` : name};`;
    return `if (${name}) setTrue(machine, ${at >> 2} + (lane << 1));`;
  };
  const isChecked = ({ kind }: Form, source: string): boolean =>
    (kind === 'nested' || kind === 'date') && !(isLiteral && source === 'value');
  const fill = ({ which, forms }: Filling, source: string): string => {
    const name = `v${names++}`;
    const branches = forms.map(({ form, ref, parts = [] }, i) => {
      const keys = form.kind === 'nested' ? form.names : undefined;
      return `if (${testOf(form).replaceAll('V', name)}) {
        ${isChecked(form, source) ? `if (!isNew(${name})) return false;` : ''}
        ${isRead(which) ? storeOf('number', String(i), vectors.address(which)) : ''}
        ${isRead(ref) ? storeOf(form.kind, name, vectors.address(ref)) : ''}
        ${parts.map((part, at) => fill(part, `${name}[${JSON.stringify(keys?.[at] ?? at)}]`)).join('\n')}
      } else`;
    });
    return `const ${name} = ${source}; ${branches.join(' ')} return false;`;
  };
  const body = `return (value, lane) => { ${fill(filling, 'value')} return true; };`;
  const scope = {
    machine,
    room,
    lists,
    none: [],
    isObject,
    hasKeys,
    setTrue,
    isNew: (object: object): boolean =>
      !seen.includes(object) &&
      seen.push(object) > 0 &&
      Object.isExtensible(object) &&
      isOrdinary(object),
  };
  return compileFunction(body, Object.keys(scope))(...Object.values(scope)) as Filler;
}

function setTrue({ views: { i32 } }: Machine, word: number): void {
  i32[word] = i32[word + 1] = -1;
}

function isObject(value: unknown, type: { prototype: unknown }): boolean {
  return (
    typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === type.prototype
  );
}

function hasKeys(object: object, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in object) if (key !== keys[count++]) return false;
  return count === keys.length;
}

/** Gives the computation of the instruction at `ref`, for so many rows. */
export function jsCall(
  ref: Ref,
  { fn, argument, operands, outputs }: Call,
  site: CallSite,
): (rows: number) => void {
  const { machine, vectors, program, chain } = site;
  const { operation, functions } = chain.graph[fn.step]!;
  const make = elementMaker(argument, vectors, site.stringAt);
  const room = new TextRoom(machine);
  const seen: object[] = [];
  const ways = outputs.map(({ turn, tag, isThere, filling }) => ({
    turn,
    tag,
    mask: program.instructions[isThere] ? vectors.address(isThere) >> 2 : undefined,
    fill: fillerOf(filling, site, room, seen, fn.givesLiterals && tag === undefined),
  }));
  const filled = [
    ref,
    ...program.instructions.flatMap((entry, at) =>
      entry?.code === 'result' && entry.operands[0] === ref ? at : [],
    ),
  ].map((vector) => vectors.address(vector));
  const [mask, misfits] = [vectors.address(operands[0]!) >> 2, filled[0]! >> 2];
  const tags = operation.kind === 'parDo' ? operation.tags : [];
  let [lane, turn, fits] = [0, 0, true];

  const emit = (value: unknown, tag?: string): void => {
    let way = 0;
    while (way < ways.length && (ways[way]!.turn !== turn || ways[way]!.tag !== tag)) way++;
    turn++;
    fits &&=
      way < ways.length &&
      (tag === undefined || tags.includes(tag)) &&
      ways[way]!.fill(value, lane);
    const at = ways[way]?.mask;
    if (fits && at !== undefined) setTrue(machine, at + lane * 2);
  };
  const sideInput = (view: ViewSpec): unknown => {
    const isDeclared = operation.kind === 'parDo' && operation.views.includes(view);
    const [before, table] = [fits, isDeclared ? chain.environment.views.get(view) : undefined];
    // The function may catch the error, which is not the one that the chain would throw.
    fits = false;
    const content = table!.read(TIMELESS.window);
    fits = before;
    return content;
  };
  const invoke = invoker(fn, functions[fn.index]!, emit, sideInput);

  return (rows) => {
    const tokens = vectors.tokensOf(ref);
    const lanes = tokens?.count ?? rows;
    for (const vector of filled) machine.views.bytes.fill(0, vector, vector + lanes * 8);
    room.clear();
    const started = performance.now();
    let row = 0;
    for (lane = 0; lane < lanes; lane++) {
      const { views } = machine;
      if (!views.i32[mask + lane * 2]) continue;
      if (tokens) while (views.i32[(tokens.ends >> 2) + row]! <= lane) row++;
      turn = 0;
      while (seen.length > 0) seen.pop();
      fits = true;
      try {
        if (invoke(make(views, tokens ? row : lane, lane)) && fits) continue;
      } catch {
        // The chain meets the same error, in its place among the others.
      }
      setTrue(machine, misfits + lane * 2);
    }
    chain.times.milliseconds[fn.step]! += performance.now() - started;
  };
}
