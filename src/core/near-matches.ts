import { require } from './require.js';
import { quote } from './text.js';

const MAX_SUGGESTIONS = 3;

function letters(name: string): string {
  return name.toLowerCase().replace(/[\s_-]/g, '');
}

/** "Did you mean …?" with a space after it, or nothing if no name is close. */
export function suggest(wanted: string, names: readonly string[]): string {
  const { distance } = require('fastest-levenshtein') as typeof import('fastest-levenshtein');
  const target = letters(wanted);
  const allowed = Math.max(1, Math.floor(target.length / 3));
  const near = names
    .map((name) => ({ name, plain: letters(name) }))
    .map(({ name, plain }) => ({ name, plain, edits: distance(target, plain) }))
    .filter(
      ({ plain, edits }) =>
        edits <= allowed ||
        (Math.min(plain.length, target.length) >= 3 &&
          (plain.includes(target) || target.includes(plain))),
    )
    .sort((a, b) => a.edits - b.edits)
    .slice(0, MAX_SUGGESTIONS);
  return near.length ? `Did you mean ${near.map(({ name }) => quote(name)).join(' or ')}? ` : '';
}
