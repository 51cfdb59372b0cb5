// The scopes that functions close over. The inspector gives each function its own picture of them, with no
// identity, so two are taken for one if they are in one place and hold the same.

import { isDeepStrictEqual } from 'node:util';
import { keepingInspector, readInternals, type Internals } from './internals.js';

export interface SharedScope {
  values: Readonly<Record<string, unknown>>;
  /** Counted from the outermost. */
  depth: number;
  isModule: boolean;
  members: object[];
  /** Whether there can be no second one like it: it is a module's, or holds a function that closes over it. */
  isUnique: boolean;
  inner: Map<string, SharedScope[]>;
  /** The variables that copies have. */
  copied: Set<string>;
  /** Those that functions which are not `pure` read. */
  read: Set<string>;
  /** Those among them for which any empty object is as good as another. */
  renewable: Set<string>;
}

function valueIn(values: object, name: string): unknown {
  // One that has not been declared yet may be a getter that throws.
  return Object.getOwnPropertyDescriptor(values, name)?.value;
}

export class Scopes {
  readonly #outermost = new Map<string, SharedScope[]>();
  readonly #chains = new Map<object, SharedScope[]>();

  /** The scope in which a function finds this name, if it is not a global. */
  find(fn: object, { scopes = [], scriptId }: Internals, name: string): SharedScope | undefined {
    if (!this.#chains.has(fn)) {
      let known = this.#outermost;
      const chain = scopes
        .slice(0, -1)
        .reverse()
        .map(({ description, object }, depth) => {
          const place = description === 'Script' ? description : `${scriptId} ${description}`;
          const [names, alike] = [Object.keys(object), known.get(place) ?? []];
          const isSame = ({ values }: SharedScope): boolean =>
            Object.keys(values).length === names.length &&
            names.every((key) => Object.is(valueIn(values, key), valueIn(object, key)));
          let scope = alike.find(isSame);
          if (!scope) {
            const isModule = description === 'Module';
            const values = object as SharedScope['values'];
            scope = {
              values,
              depth,
              isModule,
              members: [],
              isUnique: isModule || description === 'Script',
              inner: new Map(),
              copied: new Set(),
              read: new Set(),
              renewable: new Set(),
            };
            known.set(place, alike);
            alike.push(scope);
          }
          scope.members.push(fn);
          scope.isUnique ||= names.some((key) => valueIn(object, key) === fn);
          known = scope.inner;
          return scope;
        });
      this.#chains.set(fn, chain);
    }
    return this.#chains.get(fn)!.findLast(({ values }) => Object.hasOwn(values, name));
  }

  /** A variable that copies read, if it has another value now. */
  changed(): { fn: object; name: string } | undefined {
    const all = new Set([...this.#chains.values()].flat());
    return keepingInspector(() => {
      for (const { values, depth, members, isUnique, copied, renewable } of all) {
        for (const fn of copied.size === 0 ? [] : isUnique ? members.slice(0, 1) : members) {
          const now = readInternals(fn)?.scopes?.at(-2 - depth)?.object ?? {};
          const name = [...copied].find((key) => {
            const [was, is] = [valueIn(values, key), valueIn(now, key)];
            return !Object.is(was, is) && !(renewable.has(key) && isDeepStrictEqual(was, is));
          });
          if (name !== undefined) return { fn, name };
        }
      }
      return undefined;
    });
  }
}
