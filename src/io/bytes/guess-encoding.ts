// The encoding of bytes that are not UTF-8, as the detector sees it.

import type { detectAll } from 'jschardet';
import { require } from '../../core/require.js';

export const USUAL = 'windows-1252';

/** The detector's names, in lower case, to the WHATWG's. */
type Names = Readonly<Record<string, string>>;

export const UTF_16: Names = { 'utf-16-le': 'utf-16le', 'utf-16-be': 'utf-16be' };

const NAMED_ALIKE = [
  ...[0, 1, 2, 3, 4, 5, 6, 7].map((last) => `windows-125${last}`),
  ...[2, 5, 7].map((part) => `iso-8859-${part}`),
  'ibm866',
  'koi8-r',
  'euc-jp',
  'gb18030',
  'big5',
];

export const LEGACY: Names = {
  ...Object.fromEntries(NAMED_ALIKE.map((name) => [name, name])),
  cp874: 'windows-874',
  cp932: 'shift_jis',
  cp949: 'euc-kr',
  macroman: 'macintosh',
};

/**
 * The confidence that another encoding needs to displace the usual one. A few accents, or a list of
 * names from many countries, fit several encodings about equally well.
 */
function confidenceNeeded(usual: number, bytes: Buffer): number {
  const clues = new Set(bytes.toString('latin1').match(/.?[\x80-\xff]/g)).size;
  return usual * (1 + 6 / Math.max(clues, 1)) + 0.025;
}

/** Undefined if none of `names` fits clearly better than the usual encoding. */
export function guessEncoding(bytes: Buffer, names: Names): string | undefined {
  const detector = require('jschardet') as { detectAll: typeof detectAll };
  const guesses = detector.detectAll(bytes, {
    detectEncodings: [USUAL, ...Object.keys(names)],
    minimumThreshold: 0,
  });
  const [best] = guesses;
  const usual = guesses.find(({ encoding }) => encoding?.toLowerCase() === USUAL);
  if (!best?.encoding || (usual && best.confidence <= confidenceNeeded(usual.confidence, bytes)))
    return undefined;
  return names[best.encoding.toLowerCase()];
}
