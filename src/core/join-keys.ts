// What a join has seen of its keys, for the warnings that they cannot match or that nulls multiply rows.

import { inspect, types } from 'node:util';
import { encodeKey } from './keys.js';
import type { Warnings } from './warnings.js';

/** Keys whose property names are data would otherwise make a path of each. */
const MOST_PATHS = 64;

function kindOf(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (typeof value !== 'object') return typeof value;
  if (Array.isArray(value)) return 'array';
  if (types.isDate(value)) return 'Date';
  return types.isUint8Array(value) ? 'byte array' : 'object';
}

/** Whether `test` holds for the key or for anything in it. A path is such as `[0]` or `.id`. */
function somePart(
  key: unknown,
  test: (part: unknown, kind: string, path: string) => boolean,
  path = '',
): boolean {
  const kind = kindOf(key);
  if (test(key, kind, path)) return true;
  if (kind === 'array')
    return (key as unknown[]).some((item, i) => somePart(item, test, `${path}[${i}]`));
  if (kind !== 'object') return false;
  return Object.entries(key as object).some(([name, item]) =>
    somePart(item, test, `${path}.${name}`),
  );
}

/** Whether the key is null or undefined, or holds one. */
export function hasNull(key: unknown): boolean {
  if (typeof key !== 'object') return key === undefined;
  return key === null || somePart(key, (_, kind) => kind === 'null');
}

/** Whether a part of the key is of another kind than that part of `usual`, or is a wanted null. */
export function isUnusual(key: unknown, usual: unknown, wantsNull: boolean): boolean {
  const kind = kindOf(key);
  if (kind === 'null') return wantsNull;
  if (kind !== kindOf(usual)) return true;
  if (kind === 'array')
    return (key as unknown[]).some((item, i) =>
      isUnusual(item, (usual as unknown[])[i], wantsNull),
    );
  if (kind !== 'object') return false;
  const [ours, theirs] = [key, usual] as Record<string, unknown>[];
  return Object.keys(ours!).some((name) => isUnusual(ours![name], theirs![name], wantsNull));
}

function show(value: unknown): string {
  return inspect(value, { breakLength: Infinity, maxStringLength: 40, maxArrayLength: 8 });
}

/** An example of each kind. */
type Kinds = Map<string, string>;

interface NullKey {
  key: string;
  left: number;
  right: number;
}

/** Plain data, which a task on a cluster sends back. */
export interface KeysSeen {
  /** For each side, by path. */
  kinds: Map<string, Kinds>[];
  /** The null key that made the most rows. */
  nulls?: NullKey;
  /** In a lookup, by their encoding: the null keys so far, whose rows on one side are still being counted. */
  counted?: Map<string, NullKey & { side: number }>;
}

export class JoinKeys {
  readonly seen: KeysSeen;
  readonly #name: string;
  readonly #isSilent: boolean;
  readonly #sideNames: readonly string[];
  /** For each side, the `typeof` of the last key, if that was a primitive. */
  readonly #last: string[] = [];

  /** `step` is the name of the join's grouping. */
  constructor(step: string, sideNames: readonly string[], isSilent = false) {
    this.#isSilent = isSilent;
    this.#name = step.replace(/\/(?:GroupByKey|Look up)$/, '');
    this.#sideNames = sideNames;
    this.seen = { kinds: sideNames.map(() => new Map<string, Kinds>()) };
  }

  noteKind(side: number, key: unknown): void {
    if (typeof key === this.#last[side]) return;
    if (typeof key !== 'object') this.#last[side] = typeof key;
    somePart(key, (part, kind, path) => {
      const kinds = kind === 'null' ? undefined : this.#kindsAt(side, path);
      if (kinds && !kinds.has(kind)) kinds.set(kind, show(part));
      return false;
    });
  }

  /** How many values each side has under a key that is or holds null. */
  noteNull(key: unknown, left: number, right: number): void {
    if (left * right > this.#mostRows) this.seen.nulls = { key: show(key), left, right };
  }

  /** One more row of this side has such a key, which the other side has so often. */
  countNull(key: unknown, side: number, others: number): void {
    const [left, right] = side === 0 ? [1, others] : [others, 1];
    const name = encodeKey(key);
    this.#count(name, { key: this.seen.counted?.get(name)?.key ?? show(key), left, right, side });
  }

  /** What it has seen. Its counts start afresh. */
  take(): KeysSeen {
    const seen = { ...this.seen };
    delete this.seen.counted;
    return seen;
  }

  merge({ kinds, nulls, counted }: KeysSeen): void {
    counted?.forEach((rows, name) => this.#count(name, rows));
    kinds.forEach((paths, side) => {
      for (const [path, theirs] of paths) {
        const ours = this.#kindsAt(side, path);
        for (const [kind, example] of theirs) if (!ours?.has(kind)) ours?.set(kind, example);
      }
    });
    if (nulls && nulls.left * nulls.right > this.#mostRows) this.seen.nulls = nulls;
  }

  warn(warnings: Warnings): void {
    if (this.#isSilent) return;
    const mismatch = this.#mismatches().next().value;
    if (mismatch) warnings.add('JOIN_KEY_KINDS', `In "${this.#name}", ${mismatch}`);
    for (const rows of this.seen.counted?.values() ?? [])
      if (rows.left * rows.right >= this.#mostRows && rows.left * rows.right > 1)
        this.seen.nulls = rows;
    if (!this.seen.nulls) return;
    const { key, left, right } = this.seen.nulls;
    warnings.add(
      'JOIN_NULL_KEYS',
      `In "${this.#name}", the key ${key} is on ${left} left and ${right} right elements, which ` +
        `match each other and make ${left * right} rows. Pass nullKeys: 'never' to match no null ` +
        `key, as SQL does, or nullKeys: 'match' to keep them.`,
    );
  }

  #count(name: string, rows: NullKey & { side: number }): void {
    const known = (this.seen.counted ??= new Map<string, typeof rows>()).get(name);
    const grows = rows.side === 0 ? 'left' : 'right';
    this.seen.counted.set(name, known ? { ...known, [grows]: known[grows] + rows[grows] } : rows);
  }

  get #mostRows(): number {
    const { nulls } = this.seen;
    return nulls ? nulls.left * nulls.right : 1;
  }

  #kindsAt(side: number, path: string): Kinds | undefined {
    const paths = this.seen.kinds[side]!;
    if (!paths.has(path) && paths.size < MOST_PATHS) paths.set(path, new Map());
    return paths.get(path);
  }

  *#mismatches(): Generator<string, undefined> {
    const sides = this.seen.kinds.map((paths, i) => ({ paths, name: this.#sideNames[i]! }));
    const such = ([kind, example]: [string, string]): string => `${kind}s such as ${example}`;
    for (const side of sides) {
      for (const other of sides) {
        for (const [path, kinds] of side.paths) {
          const others = other.paths.get(path);
          const lacking = others && [...kinds].find(([kind]) => !others.has(kind));
          if (!lacking) continue;
          yield (
            `${side.name} has ${such(lacking)} ${path ? `in key${path}` : 'as keys'}, and ${other.name} has only ` +
            `${[...others].map(such).join(' and ')}. Keys of different kinds never match. ` +
            'Convert one side, as with String(x) or Number(x), or give the columns one type when they are read.'
          );
        }
      }
    }
  }
}
