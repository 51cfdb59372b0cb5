/** The WHATWG name of an encoding, given any of its labels or Node's name for it. */
export function encodingName(label: string): string | undefined {
  const lower = label.trim().toLowerCase();
  // WHATWG makes these Windows-1252, but they differ in which bytes are valid.
  if (/^(?:us-)?ascii$/.test(lower)) return 'ascii';
  if (/^(?:latin-?1|iso-?8859-1)$/.test(lower)) return 'latin1';
  const usual = lower
    .replace(/^utf-?16-?(?=[lb]e$|$)/, 'utf-16')
    .replace(/^ucs-?2$/, 'utf-16')
    .replace(/^utf-?8-(?:sig|bom)$/, 'utf-8');
  try {
    return new TextDecoder(usual).encoding;
  } catch {
    return undefined;
  }
}
