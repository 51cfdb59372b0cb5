// Column names: making a header's unique, and finding the declared ones among them.

/** Trims, numbers the empty names, and gives each repeat a suffix that no other name has. */
export function uniqueNames(fields: readonly string[]): string[] {
  const written = fields.map((field) => field.trim());
  const inHeader = new Set(written);
  const used = new Set<string>();
  const suffixes = new Map<string, number>();
  return written.map((text, index) => {
    const base = text || `column_${index + 1}`;
    let name = base;
    let suffix = suffixes.get(base) ?? 0;
    while (used.has(name) || (name !== text && inHeader.has(name))) name = `${base}_${++suffix}`;
    suffixes.set(base, suffix);
    used.add(name);
    return name;
  });
}

function loosely(name: string): string {
  return name.trim().toLowerCase().normalize();
}

/** For each wanted name, the places that match: the exact one, as named or as written, or else ignoring spaces and case. */
export function matchNames(
  wanted: readonly string[],
  names: readonly string[],
  written: readonly string[],
): number[][] {
  const exact = new Map(
    [...written.entries(), ...names.entries()].map(([index, name]) => [name, [index]]),
  );
  const loose = new Map<string, number[]>();
  names.forEach((name, index) => {
    const places = loose.get(loosely(name));
    if (places) places.push(index);
    else loose.set(loosely(name), [index]);
  });
  return wanted.map((name) => exact.get(name) ?? loose.get(loosely(name)) ?? []);
}
