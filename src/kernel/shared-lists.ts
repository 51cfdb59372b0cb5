// The columns and keys of large captured tables, in memory that all threads share. A WebAssembly instance can
// address only its own memory, so the lookups in them are loops in JavaScript.

import type { Constant, Ref } from '../expr/ir.js';
import type { Address } from '../wasm/abi.js';
import type { Machine } from '../wasm/machine.js';
import type { Program } from './program.js';

/** A shorter list takes little room in each thread, where the kernels read it more quickly. */
const FEWEST_ITEMS = 30_000;

/** A batch has room for a string of this many bytes in each lane. */
const LONGEST_TEXT = 512;

export interface SharedList {
  /** Two words for each item, as in a vector. A string's are its start and length in `text`. */
  words: Int32Array;
  text: Uint8Array | undefined;
  longest: number;
  /** For an index: an open hash table, of each key's place plus one. */
  slots: Int32Array | undefined;
}

type Lookup = (lanes: number) => void;

function sharedWords(count: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(count * 4));
}

function mixed(bits: number): number {
  const product = Math.imul(bits ^ (bits >>> 16), 0x9e3779b1);
  return product ^ (product >>> 15);
}

function hashOfText(bytes: Uint8Array, start: number, length: number): number {
  let hash = length;
  for (let at = start; at < start + length; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
  return mixed(hash);
}

const NUMBER = new Float64Array(1);
const NUMBER_WORDS = new Int32Array(NUMBER.buffer);

/** As in a Map, the two zeros are one key, and so are all NaNs. */
function hashOfNumber(key: number): number {
  if (!key) return 0;
  NUMBER[0] = key;
  return mixed(mixed(NUMBER_WORDS[0]!) ^ NUMBER_WORDS[1]!);
}

/** Undefined if it has a string that is too long. */
function share(items: readonly Constant[], isIndex: boolean): SharedList | undefined {
  const words = sharedWords(items.length * 2);
  let [text, longest]: [Buffer | undefined, number] = [undefined, 0];
  if (typeof items[0] === 'number') new Float64Array(words.buffer).set(items as number[]);
  else if (typeof items[0] === 'boolean')
    items.forEach((item, i) => item && words.fill(-1, 2 * i, 2 * i + 2));
  else {
    let end = 0;
    items.forEach((item, i) => {
      words[2 * i] = end;
      end += words[2 * i + 1] = Buffer.byteLength(item as string);
      longest = Math.max(longest, words[2 * i + 1]!);
    });
    if (longest > LONGEST_TEXT || end >= 2 ** 28) return undefined;
    text = Buffer.from(new SharedArrayBuffer(end));
    text.write(items.join(''));
  }
  const slots = isIndex ? sharedWords(2 ** Math.ceil(Math.log2(items.length * 2))) : undefined;
  for (let i = 0; slots && i < items.length; i++) {
    let at = text
      ? hashOfText(text, words[2 * i]!, words[2 * i + 1]!)
      : hashOfNumber(items[i] as number);
    while (slots[(at &= slots.length - 1)]) at++;
    slots[at] = i + 1;
  }
  return { words, text, longest, slots };
}

/** The program with its long lists moved out of its instructions. */
export function withSharedLists(program: Program): Program {
  const sharedLists = new Map<Ref, SharedList>();
  const instructions = program.instructions.map((instruction, ref) => {
    if (!instruction || !('items' in instruction) || instruction.items.length < FEWEST_ITEMS)
      return instruction;
    const list = share(instruction.items, instruction.code === 'index');
    return list ? (sharedLists.set(ref, list), { ...instruction, items: [] }) : instruction;
  });
  return { ...program, instructions, sharedLists };
}

function gather(
  machine: Machine,
  { words, text, longest }: SharedList,
  [out, indexes]: [Address, Address],
  mostLanes: number,
): Lookup {
  const room = text ? machine.allocate(mostLanes * longest) : 0;
  const count = words.length / 2;
  return (lanes) => {
    const { f64, i32, bytes } = machine.views;
    for (let lane = 0, to = out >> 2; lane < lanes; lane++, to += 2) {
      const index = f64[(indexes >> 3) + lane]!;
      const isItem = (index | 0) === index && index >= 0 && index < count;
      i32[to] = isItem ? words[2 * index]! : 0;
      i32[to + 1] = isItem ? words[2 * index + 1]! : 0;
    }
    for (let lane = 0, at = out >> 2, end = room; text && lane < lanes; lane++, at += 2) {
      const start = i32[at]!;
      const length = i32[at + 1]!;
      i32[at] = end;
      for (let i = 0; i < length; i++) bytes[end++] = text[start + i]!;
    }
  };
}

function findNumbers(
  machine: Machine,
  { words }: SharedList,
  slots: Int32Array,
  [out, keys]: [Address, Address],
): Lookup {
  const known = new Float64Array(words.buffer);
  return (lanes) => {
    const { f64 } = machine.views;
    for (let lane = 0; lane < lanes; lane++) {
      const key = f64[(keys >> 3) + lane]!;
      let at = hashOfNumber(key);
      let place: number;
      while ((place = slots[(at &= slots.length - 1)]! - 1) >= 0) {
        if (known[place] === key || Object.is(known[place], key)) break;
        at++;
      }
      f64[(out >> 3) + lane] = place;
    }
  };
}

function findStrings(
  machine: Machine,
  { words, text }: SharedList,
  slots: Int32Array,
  [out, keys]: [Address, Address],
): Lookup {
  const isAt = (place: number, bytes: Uint8Array, start: number, length: number): boolean => {
    if (words[2 * place + 1] !== length) return false;
    const from = words[2 * place]!;
    for (let i = 0; i < length; i++) if (text![from + i] !== bytes[start + i]) return false;
    return true;
  };
  return (lanes) => {
    const { f64, i32, bytes } = machine.views;
    for (let lane = 0; lane < lanes; lane++) {
      const start = i32[(keys >> 2) + 2 * lane]! >>> 0;
      const length = i32[(keys >> 2) + 2 * lane + 1]!;
      let at = hashOfText(bytes, start, Math.min(length, LONGEST_TEXT));
      let place: number;
      while ((place = slots[(at &= slots.length - 1)]! - 1) >= 0) {
        if (isAt(place, bytes, start, length)) break;
        at++;
      }
      f64[(out >> 3) + lane] = place;
    }
  };
}

/** Does what the kernel `item` does with a list, or `findNumber` and `findString` with an index. */
export function sharedLookup(
  machine: Machine,
  list: SharedList,
  vectors: [out: Address, keys: Address],
  mostLanes: number,
): Lookup {
  if (!list.slots) return gather(machine, list, vectors, mostLanes);
  return (list.text ? findStrings : findNumbers)(machine, list, list.slots, vectors);
}
