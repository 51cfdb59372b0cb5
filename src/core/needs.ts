// What later steps can see of a value, so that the rest need not be made.

/** Stands for any item of an array. An object that is used in that way may be seen whole. */
export const ITEMS: unique symbol = Symbol('items');

/** By property: what is seen of its value. Undefined stands for the whole value. */
export type Needs = ReadonlyMap<string | typeof ITEMS, Needs> | undefined;

export const WHOLE = undefined;
/** No more than its type, and whether it is truthy. */
export const NOTHING: Needs = new Map();

const MOST_PARTS = 1024;

export function needing(name: string | typeof ITEMS, part: Needs): Needs {
  return new Map([[name, part]]);
}

export function needingPair(key: Needs, value: Needs): Needs {
  return new Map([
    ['key', key],
    ['value', value],
  ]);
}

export function union(all: readonly Needs[]): Needs {
  if (all.includes(WHOLE)) return WHOLE;
  if (all.length === 1) return all[0];
  const merged = new Map<string | typeof ITEMS, Needs>();
  for (const needs of all)
    for (const [name, part] of needs!)
      merged.set(name, merged.has(name) ? union([merged.get(name), part]) : part);
  return merged;
}

function part(needs: NonNullable<Needs>, name: string | typeof ITEMS): Needs {
  return needs.has(name) ? needs.get(name) : NOTHING;
}

/** Of one property of an object. */
export function ofField(needs: Needs, name: string): Needs {
  return !needs || needs.has(ITEMS) ? WHOLE : part(needs, name);
}

/** Of one item of an array, or of any if its place is not known. */
export function ofItem(needs: Needs, index?: number): Needs {
  if (!needs) return WHOLE;
  if (index !== undefined) return union([part(needs, String(index)), part(needs, ITEMS)]);
  return union([...needs].flatMap(([name, item]) => (name === 'length' ? [] : [item])));
}

/** Of a pair whose value is `{ side, value }`. Each side's own needs are kept under its number. */
export function needingSides(sides: readonly Needs[]): Needs {
  const tagged = new Map(sides.map((needs, side) => [String(side), needs]));
  return needingPair(WHOLE, tagged.set('side', WHOLE).set('value', union(sides)));
}

/** The same, for the pairs of one side. */
export function ofSide(pair: Needs, side: number): Needs {
  const tagged = ofField(pair, 'value');
  if (!tagged?.has(String(side))) return pair;
  return needingPair(WHOLE, new Map(tagged).set('value', tagged.get(String(side))));
}

/** Each step can multiply the parts. Past a limit, only the outermost are told apart. */
export function bounded(needs: Needs): Needs {
  const parts = [needs];
  for (const next of parts) {
    parts.push(...(next?.values() ?? []));
    if (parts.length > MOST_PARTS)
      return needs!.size > MOST_PARTS
        ? WHOLE
        : new Map([...needs!.keys()].map((name) => [name, WHOLE]));
  }
  return needs;
}

/** The own properties that are seen. Undefined if the object itself may be. */
export function namesOf(needs: Needs): string[] | undefined {
  if (!needs) return undefined;
  const names = [...needs.keys()];
  const areOwn = names.every((name) => name !== ITEMS && !(name in Object.prototype));
  return areOwn ? (names as string[]) : undefined;
}
