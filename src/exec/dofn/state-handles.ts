// What `c.state` gives. A field that is empty has no entry, so that an idle key takes no memory.

import { KeyMap } from '../../core/keys.js';
import type {
  BagState,
  CombiningState,
  MapState,
  SetState,
  StateSpec,
  ValueState,
} from '../../core/state.js';

type Entries = KeyMap<unknown, unknown>;

export type Handle =
  | ValueState<unknown>
  | BagState<unknown>
  | CombiningState<unknown, unknown>
  | SetState<unknown>
  | MapState<unknown, unknown>;

export function stateHandle(field: StateSpec<unknown>, values: Map<object, unknown>): Handle {
  const common = { isEmpty: () => !values.has(field), clear: () => void values.delete(field) };
  const peek = <T>(): T | undefined => values.get(field) as T | undefined;
  const ensure = <T>(create: () => T): T =>
    (values.has(field) ? values : values.set(field, create())).get(field) as T;
  const entries = {
    has: (key: unknown) => peek<Entries>()?.has(key) ?? false,
    set: (key: unknown, value: unknown) => void ensure<Entries>(() => new KeyMap()).set(key, value),
    delete(key: unknown): void {
      peek<Entries>()?.delete(key);
      if (peek<Entries>()?.size === 0) common.clear();
    },
  };

  switch (field.kind) {
    case 'value':
      return { clear: common.clear, read: peek, write: (value) => void values.set(field, value) };
    case 'bag':
      return {
        ...common,
        add: (value) => void ensure<unknown[]>(() => []).push(value),
        read: () => [...(peek<unknown[]>() ?? [])],
      };
    case 'combining': {
      const fn = field.combineFn!;
      const current = (): unknown => (values.has(field) ? peek() : fn.createAccumulator());
      return {
        ...common,
        add: (value) => void values.set(field, fn.addInput(current(), value)),
        read: () => fn.extractOutput(current()),
      };
    }
    case 'set': {
      const { set, ...members } = entries;
      return {
        ...common,
        ...members,
        add: (value) => set(value, true),
        read: () => [...(peek<Entries>()?.keys() ?? [])],
      };
    }
    case 'map':
      return {
        ...common,
        ...entries,
        get: (key) => peek<Entries>()?.get(key),
        read: () => new Map(peek<Entries>()),
      };
  }
}
