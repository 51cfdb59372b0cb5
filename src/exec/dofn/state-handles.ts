// What `c.state` gives: a view of one place in a cell's array, which is undefined while it is empty.

import { KeyMap } from '../../core/keys.js';
import type {
  BagState,
  CombiningState,
  MapState,
  SetState,
  StateCombineFn,
  StateSpec,
  ValueState,
} from '../../core/state.js';

export class Handle<Content = unknown> {
  readonly #values: unknown[];
  readonly #place: number;

  constructor(values: unknown[], place: number) {
    this.#values = values;
    this.#place = place;
  }

  protected get content(): Content | undefined {
    return this.#values[this.#place] as Content | undefined;
  }

  protected set content(content: Content | undefined) {
    this.#values[this.#place] = content;
  }

  isEmpty(): boolean {
    return this.content === undefined;
  }

  clear(): void {
    this.content = undefined;
  }
}

class Value extends Handle implements ValueState<unknown> {
  read(): unknown {
    return this.content;
  }

  write(value: unknown): void {
    this.content = value;
  }
}

class Bag extends Handle<unknown[]> implements BagState<unknown> {
  add(value: unknown): void {
    if (this.content) this.content.push(value);
    else this.content = [value];
  }

  read(): unknown[] {
    return this.content?.slice() ?? [];
  }
}

/** The accumulator is boxed, since it may itself be undefined. */
class Combining extends Handle<[unknown]> implements CombiningState<unknown, unknown> {
  readonly #fn: StateCombineFn<unknown, unknown, unknown>;

  constructor(values: unknown[], place: number, fn: StateCombineFn<unknown, unknown, unknown>) {
    super(values, place);
    this.#fn = fn;
  }

  add(value: unknown): void {
    this.content = [this.#fn.addInput(this.#accumulator(), value)];
  }

  read(): unknown {
    return this.#fn.extractOutput(this.#accumulator());
  }

  #accumulator(): unknown {
    return this.content ? this.content[0] : this.#fn.createAccumulator();
  }
}

class Entries extends Handle<KeyMap<unknown, unknown>> {
  has(key: unknown): boolean {
    return this.content?.has(key) ?? false;
  }

  set(key: unknown, value: unknown): void {
    (this.content ??= new KeyMap()).set(key, value);
  }

  delete(key: unknown): void {
    this.content?.delete(key);
    if (this.content?.size === 0) this.clear();
  }
}

class Members extends Entries implements SetState<unknown> {
  add(value: unknown): void {
    this.set(value, true);
  }

  read(): unknown[] {
    return [...(this.content?.keys() ?? [])];
  }
}

class Mapping extends Entries implements MapState<unknown, unknown> {
  get(key: unknown): unknown {
    return this.content?.get(key);
  }

  read(): Map<unknown, unknown> {
    return new Map(this.content);
  }
}

const HANDLES = { value: Value, bag: Bag, set: Members, map: Mapping };

export function stateHandle(
  { kind, combineFn }: StateSpec<unknown>,
  values: unknown[],
  place: number,
): Handle {
  return kind === 'combining'
    ? new Combining(values, place, combineFn!)
    : new HANDLES[kind](values, place);
}
