// One side input's content, by window.

import { InvalidElement, inStep } from '../../core/errors.js';
import type { Step, ViewSpec } from '../../core/graph.js';
import { KeyMap } from '../../core/keys.js';
import { asPair } from '../../core/kv.js';
import { MIB } from '../../core/memory.js';
import type { Push } from '../../core/pending.js';
import { describe, grouped } from '../../core/text.js';
import { TIMELESS, windowKey, type Moment, type TimeWindow } from '../../core/time.js';
import { assignWindows, firesEarly } from '../../core/windowing.js';
import { MustFit } from '../../spill/must-fit.js';
import { weigh } from '../../spill/weigh.js';
import type { Cursor } from '../time/cursor.js';

type Content = unknown[] | KeyMap<unknown, unknown>;

/** A side input may have this much under any limit. */
const LEAST_BYTES = 8 * MIB;
const ENTRY_BYTES = 32;
/** All that a Map can hold. */
const MOST_KEYS = 2 ** 24;

export class ViewTable {
  /** That of its input. A bounded view is complete before it is read. */
  watermark: number;
  readonly #spec: ViewSpec;
  readonly #contents = new Map<string, Content>();

  /** Whether its input's trigger asks for elements to be shown before their window has ended. */
  readonly #eager: boolean;
  readonly #watch: MustFit;
  #grouped = false;

  constructor(spec: ViewSpec, { unbounded, windowing }: Step, memoryLimit: number) {
    this.#watch = new MustFit(
      'a side input',
      'Filter or combine it first, or use Join or CoGroupByKey, which spill',
      Math.max(memoryLimit, LEAST_BYTES),
    );
    this.#spec = spec;
    this.#eager = unbounded && firesEarly(windowing.trigger);
    this.watermark = unbounded ? -Infinity : Infinity;
  }

  input(step: string, cursor: Cursor): Push {
    return (element) => {
      inStep(step, () => this.#add(element, cursor.moment));
    };
  }

  /** Whether a reader in this window has something to read, or never will. */
  isReady(reader: TimeWindow): boolean {
    const window = this.#windowFor(reader);
    if (!window || this.watermark >= window.end) return true;
    return (this.#eager || this.#grouped) && this.#contents.has(windowKey(window));
  }

  read(reader: TimeWindow): unknown {
    const { name, shape, fallback } = this.#spec;
    // The commonest case, once per element, needs no key.
    const content =
      this.#spec.windows.kind === 'global'
        ? this.#contents.values().next().value
        : this.#contents.get(windowKey(this.#windowFor(reader) ?? { start: NaN, end: NaN }));
    if (shape !== 'singleton') return content ?? this.#empty();
    if (content) return (content as unknown[])[0];
    if (fallback) return fallback.value;
    throw new InvalidElement(
      `the singleton view "${name}" is empty. Give it one with withDefaultValue.`,
    );
  }

  /** Undefined if it depends on the reader's window, or reading it fails. */
  get global(): { content: unknown } | undefined {
    const { windows, shape, fallback } = this.#spec;
    const fails = shape === 'singleton' && this.#contents.size === 0 && !fallback;
    return windows.kind === 'global' && !fails
      ? { content: this.read(TIMELESS.window) }
      : undefined;
  }

  /** Its arrays and maps, which a DoFn is given. */
  containers(): object[] {
    const contents = [...this.#contents.values()];
    if (this.#spec.shape !== 'multimap') return contents;
    return contents.flatMap((content) => [content, ...(content.values() as Iterable<object>)]);
  }

  /** Its content as one flat list: the default, and for each window its name, a count and so many items. */
  toList(): unknown[] {
    const list = [this.#spec.fallback?.value];
    for (const [name, content] of this.#contents) {
      const start = list.push(name, 0);
      if (Array.isArray(content)) for (const element of content) list.push(element);
      else
        for (const [key, held] of content)
          for (const value of this.#spec.shape === 'map' ? [held] : (held as unknown[]))
            list.push(key, value);
      list[start - 1] = list.length - start;
    }
    return list;
  }

  /** Fills it from another's `toList`. */
  fill(list: readonly unknown[]): void {
    if (this.#spec.fallback) this.#spec.fallback.value = list[0];
    for (let at = 1; at < list.length;) {
      const [name, count] = [list[at++] as string, list[at++] as number];
      const content = this.#empty();
      this.#contents.set(name, content);
      for (const end = at + count; at < end;) {
        if (Array.isArray(content)) content.push(list[at++]);
        else this.#put(content, list[at++], list[at++]);
      }
    }
  }

  #put(content: KeyMap<unknown, unknown>, key: unknown, value: unknown): void {
    if (this.#spec.shape === 'map') content.set(key, value);
    else if (content.has(key)) (content.get(key) as unknown[]).push(value);
    else content.set(key, [value]);
  }

  /** The earliest that holds the reader's last instant. */
  #windowFor(reader: TimeWindow): TimeWindow | undefined {
    return assignWindows(this.#spec.windows, reader.end - 1)[0];
  }

  #empty(): Content {
    return this.#spec.shape.endsWith('map') ? new KeyMap() : [];
  }

  #add(element: unknown, { window, pane }: Moment): void {
    const { shape } = this.#spec;
    const content = this.#contents.get(windowKey(window)) ?? this.#empty();
    this.#contents.set(windowKey(window), content);
    // A later pane of a grouping replaces the earlier one.
    const isUpdate = pane ? !pane.isFirst : this.#eager;
    this.#grouped = pane !== undefined;
    if (!isUpdate) this.#watch.add(weigh(element) + (Array.isArray(content) ? 0 : ENTRY_BYTES));
    if (Array.isArray(content)) {
      if (shape === 'singleton' && content.splice(0).length > 0 && !isUpdate) {
        throw new InvalidElement(
          'a singleton view got a second element. Combine them first, or use View.asList.',
        );
      }
      content.push(element);
      return;
    }
    const { key, value } = asPair(element);
    if (content.size === MOST_KEYS && !content.has(key))
      this.#watch.refuse(`has over ${grouped(MOST_KEYS)} keys`);
    if (shape === 'map' && content.has(key) && !isUpdate) {
      throw new InvalidElement(
        `a map view got one key twice: ${describe(key)}. Combine per key first, or use View.asMultimap.`,
      );
    }
    this.#put(content, key, value);
  }
}
