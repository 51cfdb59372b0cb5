// The objects that a gs:// pattern matches. Only the folders that it can match are listed.

import picomatch from 'picomatch';
import { asPattern } from '../locations.js';
import type { Gcs } from './gcs.js';

const LISTINGS_AT_ONCE = 8;
const SPECIAL = /[*?[\]{}\\]|$/;
/** Plain alternatives, such as `{2023,2024}`, that come before any other wildcard. */
const ALTERNATIVES = /^([^*?[\]{}\\]*)\{([^*?[\]{}\\]*,[^*?[\]{}\\]*)\}([^]*)$/;
/** `**`, or a bracket that the segment does not close. */
const MAY_SPAN_FOLDERS = /\*\*|\[[^\]]*$|\{(?![^{}]*\})|\\$/;

/** `folder` is a literal name that is empty or ends in a slash. `rest` is the pattern below it. */
interface Search {
  folder: string;
  rest: string;
}

function matcherOf(pattern: string): (name: string) => boolean {
  return picomatch(asPattern(pattern), { windows: false, nonegate: true });
}

/** Their names, with their sizes. */
export async function matchObjects(
  gcs: Gcs,
  bucket: string,
  pattern: string,
): Promise<Map<string, number>> {
  const matches = matcherOf(pattern);
  const found = new Map<string, number>();

  /** Returns the searches that are left to do below this one. */
  async function search({ folder, rest }: Search): Promise<Search[]> {
    const [, before, choices, after] = ALTERNATIVES.exec(rest) ?? [];
    if (choices)
      return choices.split(',').map((choice) => ({ folder, rest: before! + choice + after! }));
    const literal = rest.slice(0, rest.search(SPECIAL));
    const [segment = '', ...below] = rest.slice(literal.lastIndexOf('/') + 1).split('/');
    const isDeep = MAY_SPAN_FOLDERS.test(segment);
    const { objects, folders } = await gcs.list(bucket, folder + literal, isDeep);
    for (const [name, size] of objects) if (matches(name)) found.set(name, size);
    if (isDeep || below.length === 0) return [];
    const matchesSegment = matcherOf(segment);
    return folders
      .filter((name) => matchesSegment(name.split('/').at(-2)!))
      .map((name) => ({ folder: name, rest: below.join('/') }));
  }

  for (let left: Search[] = [{ folder: '', rest: pattern }]; left.length > 0;) {
    const more = await Promise.all(left.splice(0, LISTINGS_AT_ONCE).map(search));
    left = left.concat(...more);
  }
  return found;
}
