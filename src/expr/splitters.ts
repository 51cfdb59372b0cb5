// The ways of cutting text that the kernels know: at a string, or by one class of characters.

import { Refusal } from './refusal.js';

export type Splitter =
  | { kind: 'literal'; text: string }
  | {
      /** `split` at each member or at each run of them, or `match` of the runs. */
      kind: 'members' | 'runs' | 'matches';
      /** Matches one character of the class, and nothing else. */
      member: RegExp;
      pattern: RegExp;
    };

const ONE_CHARACTER =
  /^(?:\[(?:[^\]\\]|\\[^])*\]|\\[dDsSwWtfv]|\\[pP]\{[\w=]+\}|\\[^\p{L}\p{N}]|[^\\^$*+?()[\]{}|\p{Cs}\u{10000}-\u{10ffff}])$/u;

/** Without the u flag a pattern sees the halves of a surrogate pair, which the kernels see as one character. */
export function halvesInClass(member: RegExp): 'all' | 'none' | 'some' {
  if (member.unicode) return 'none';
  let count = 0;
  for (let unit = 0xd800; unit < 0xe000; unit++)
    count += Number(member.test(String.fromCharCode(unit)));
  return count === 0 ? 'none' : count === 0x800 ? 'all' : 'some';
}

export function classSplitter(pattern: RegExp, method: 'split' | 'match'): Splitter {
  const { flags } = pattern;
  // A run of word characters is between boundaries anyway.
  const source =
    method === 'match' && pattern.source === String.raw`\b\w+\b` ? '\\w+' : pattern.source;
  const isRun = !ONE_CHARACTER.test(source);
  const atom = isRun ? source.replace(/\+$/, '') : source;
  const isKnown =
    ONE_CHARACTER.test(atom) &&
    /^[dgimsu]*$/.test(flags) &&
    (pattern.unicode || !/^\\[pP]/.test(atom)) &&
    (method === 'split' || (isRun && pattern.global)) &&
    Reflect.ownKeys(pattern).length === 1;
  if (!isKnown) {
    throw new Refusal(
      `only a repeated class of characters, such as /\\s+/ or /\\w+/g, has a kernel for ${method}`,
    );
  }
  const member = new RegExp(`^${atom}$`, flags.replace(/[dgm]/g, ''));
  return {
    kind: method === 'match' ? 'matches' : isRun ? 'runs' : 'members',
    member,
    pattern: new RegExp(pattern),
  };
}

export function isMember(member: RegExp, codePoint: number): boolean {
  const character = String.fromCodePoint(codePoint);
  return member.test(member.unicode ? character : character[0]!);
}

/** The array that JavaScript would have made. */
export function cutText(text: string, splitter: Splitter): string[] | null {
  if (splitter.kind === 'literal') return text.split(splitter.text);
  return splitter.kind === 'matches' ? text.match(splitter.pattern) : text.split(splitter.pattern);
}
