// What `c.state` gives: a view of one place in a cell's array, which is undefined while it is empty.

import type {
  BagState,
  CombiningState,
  MapState,
  SetState,
  StateCombineFn,
  StateSpec,
  ValueState,
} from '../../core/state.js';
import { MOST_COPIED_BYTES } from '../retry/cloner.js';
import type { Journal } from '../retry/journal.js';
import { Entries, Items, type Entry } from './contents.js';

export class Handle<Content = unknown> {
  protected readonly journal: Journal | undefined;
  readonly #values: unknown[];
  readonly #place: number;

  constructor(values: unknown[], place: number, journal: Journal | undefined) {
    this.#values = values;
    this.#place = place;
    this.journal = journal;
  }

  protected get content(): Content | undefined {
    return this.#values[this.#place] as Content | undefined;
  }

  protected set content(content: Content | undefined) {
    this.#note(this.content);
    this.#values[this.#place] = content;
  }

  /** The content, for code that may change it in place. */
  protected expose(mostBytes?: number): Content | undefined {
    if (this.journal) this.#note(this.journal.copy(this.content, mostBytes));
    return this.content;
  }

  isEmpty(): boolean {
    return this.content === undefined;
  }

  clear(): void {
    this.content = undefined;
  }

  #note(before: Content | undefined): void {
    this.journal?.undo.push(() => (this.#values[this.#place] = before));
  }
}

class Value extends Handle implements ValueState<unknown> {
  read(): unknown {
    return this.expose();
  }

  write(value: unknown): void {
    this.content = value;
  }
}

class Bag extends Handle<Items> implements BagState<unknown> {
  add(value: unknown): void {
    const items = (this.content ??= new Items());
    items.recent.push(value);
    this.journal?.undo.push(() => items.recent.pop());
  }

  read(): unknown[] {
    const { content: items, journal } = this;
    if (!items) return [];
    const all = items.all();
    const before = journal?.copy(all);
    journal?.undo.push(() => (items.recent = before!));
    return all;
  }
}

/** The accumulator is boxed, since it may itself be undefined. */
class Combining extends Handle<[unknown]> implements CombiningState<unknown, unknown> {
  readonly #fn: StateCombineFn<unknown, unknown, unknown>;

  constructor(
    values: unknown[],
    place: number,
    journal: Journal | undefined,
    fn: StateCombineFn<unknown, unknown, unknown>,
  ) {
    super(values, place, journal);
    this.#fn = fn;
  }

  add(value: unknown): void {
    this.content = [this.#fn.addInput(this.#accumulator(), value)];
  }

  read(): unknown {
    return this.#fn.extractOutput(this.#accumulator());
  }

  #accumulator(): unknown {
    return this.content ? this.expose(MOST_COPIED_BYTES)![0] : this.#fn.createAccumulator();
  }
}

class Keyed extends Handle<Entries> {
  has(key: unknown): boolean {
    return this.content?.find(key) !== undefined;
  }

  set(key: unknown, value: unknown): void {
    const entries = (this.content ??= new Entries());
    this.noteEntry(key);
    entries.set(key, value);
  }

  delete(key: unknown): void {
    this.noteEntry(key);
    this.content?.delete(key);
    if (this.content?.size === 0) this.clear();
  }

  protected noteEntry(key: unknown): void {
    const { content: entries, journal } = this;
    if (!journal || !entries) return;
    const entry = entries.find(key);
    const before: Entry | undefined = entry && [entry[0], journal.copy(entry[1])];
    journal.undo.push(() => (before ? entries.restore(key, before) : entries.delete(key)));
  }
}

class Members extends Keyed implements SetState<unknown> {
  add(value: unknown): void {
    this.set(value, true);
  }

  read(): unknown[] {
    return this.content?.all().map(([member]) => member) ?? [];
  }
}

class Mapping extends Keyed implements MapState<unknown, unknown> {
  get(key: unknown): unknown {
    this.noteEntry(key);
    return this.content?.find(key)?.[1];
  }

  read(): Map<unknown, unknown> {
    const all = new Map(this.content?.all());
    if (this.journal) for (const key of all.keys()) this.noteEntry(key);
    return all;
  }
}

const HANDLES = { value: Value, bag: Bag, set: Members, map: Mapping };

export function stateHandle(
  { kind, combineFn }: StateSpec<unknown>,
  values: unknown[],
  place: number,
  journal: Journal | undefined,
): Handle {
  return kind === 'combining'
    ? new Combining(values, place, journal, combineFn!)
    : new HANDLES[kind](values, place, journal);
}
