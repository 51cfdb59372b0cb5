// What the text and time kernels leave to JavaScript, which is what they must equal.

import { fromWall, localOffsets, offsetsIn, type Offsets } from '../core/zones.js';
import type { Pattern } from '../expr/regex-program.js';
import { isMember } from '../expr/splitters.js';
import { LANE_BYTES, type Address, type Host } from './abi.js';
import type { Machine } from './machine.js';

/** As they were on loading: a step may use one of two names for these, of which the other is patched later. */
const { parseFloat, parseInt } = Number;
const parseDate = Date.parse;

const [UNSURE, MISSING] = [0, 1];

export class TextHost {
  /** The kernels know each of these by its place. */
  readonly classes: RegExp[] = [];
  readonly patterns: Pattern[] = [];
  readonly #zones: Offsets[] = [];
  readonly #machine: Machine;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  get imports(): Omit<Host, 'readCell' | 'fromZone'> {
    const text = (start: Address, length: number): string =>
      this.#machine.views.bytes.toString('utf8', start, start + length);
    return {
      convertText: (how, start, length) => this.#convert(text(start, length), how),
      changeCase: (upper, start, length, out) =>
        this.pass(text(start, length)[upper ? 'toUpperCase' : 'toLowerCase'](), out),
      printNumber: (value, out) => this.pass(`${value}`, out),
      printFixed: (value, decimals, out) => this.pass(value.toFixed(decimals), out),
      isMember: (id, codePoint) => isMember(this.classes[id]!, codePoint),
      zoneOffset: (id, time) => this.#zones[id]!(time),
      zoneTime: (id, wall) => fromWall(this.#zones[id]!, wall),
      parseDateText: (start, length) => parseDate(text(start, length)),
      matchText: (id, start, length, out) =>
        this.#match(this.patterns[id]!, text(start, length), out),
      replaceText: (id, start, length, byStart, byLength, out) =>
        this.pass(
          text(start, length).replace(this.patterns[id]!.regex, text(byStart, byLength)),
          out,
        ),
    };
  }

  /** Without a name it is the local one. */
  addZone(name: string | undefined): number {
    return this.#zones.push(name === undefined ? localOffsets : offsetsIn(name)) - 1;
  }

  /** Puts a string in a lane until the next batch. False, with the lane unsure, if UTF-8 or the room left cannot hold it. */
  pass(text: string, lane: Address): boolean {
    if (!text.isWellFormed()) return this.#mark(lane, UNSURE);
    this.#machine.kernels.reserveTextAt(lane, Buffer.byteLength(text));
    const { bytes } = this.#machine.views;
    const start = bytes.readUInt32LE(lane);
    bytes.write(text, start, bytes.readUInt32LE(lane + 4));
    return start !== UNSURE;
  }

  #mark(lane: Address, mark: number): false {
    this.#machine.views.bytes.fill(0, lane, lane + LANE_BYTES)[lane] = mark;
    return false;
  }

  #match({ regex, groups }: Pattern, text: string, out: Address): void {
    const match = regex.exec(text);
    if (!match) return void this.#mark(out, MISSING);
    const parts = [text.slice(0, match.index), ...match.slice(0, groups.length + 1)];
    this.#machine.kernels.reserveTextAt(out, parts.length * LANE_BYTES);
    const list = this.#machine.views.bytes.readUInt32LE(out);
    const isHeld = (part: string | undefined, i: number): boolean =>
      part === undefined
        ? !this.#mark(list + i * LANE_BYTES, MISSING)
        : this.pass(part, list + i * LANE_BYTES);
    if (list === UNSURE || !parts.every(isHeld)) this.#mark(out, UNSURE);
  }

  #convert(text: string, how: number): number {
    if (how >= 0) return parseInt(text, how);
    return how === this.#machine.kernels.TEXT_AS_NUMBER.value ? +text : parseFloat(text);
  }
}
