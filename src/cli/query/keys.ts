// Several values as one key. The kernels group by a string but not by an array, so primitives are
// spelt out, each as its type, its length and its text.

/** The code of the key, from that of its parts. Each is evaluated once. */
export function keyCode(parts: readonly string[]): string {
  if (parts.length === 1) return parts[0]!;
  const names = parts.map((_, i) => `k${i}`);
  const hasObject = names.map((k) => `typeof ${k} === "object" && ${k} !== null`).join(' || ');
  const spelt = names.map((k) => `spell(typeof ${k}, "" + ${k})`).join(' + ');
  const spell = '(type, text) => type + " " + text.length + " " + text';
  return `((spell, ${names.join(', ')}) => ${hasObject} ? [${names.join(', ')}] : ${spelt})(${spell}, ${parts.join(', ')})`;
}

const READERS: Readonly<Record<string, (text: string) => unknown>> = {
  string: String,
  number: Number,
  bigint: BigInt,
  boolean: (text) => text === 'true',
  object: () => null,
};

/** The parts of a key of several. */
export function partsOfKey(key: string | unknown[]): unknown[] {
  if (typeof key !== 'string') return key;
  const parts: unknown[] = [];
  for (let at = 0; at < key.length;) {
    const afterType = key.indexOf(' ', at);
    const start = key.indexOf(' ', afterType + 1) + 1;
    const end = start + Number(key.slice(afterType, start));
    parts.push(READERS[key.slice(at, afterType)]!(key.slice(start, end)));
    at = end;
  }
  return parts;
}
