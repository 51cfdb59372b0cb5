/** How a file marks its fields. */
export interface Dialect {
  delimiter: string;
  /** Empty if nothing is quoted. */
  quote: string;
  /** Inside quotes, it makes the next quote or escape plain text. */
  escape?: string | undefined;
  /** The spaces that start a field are no part of it, so a quote behind them opens it. */
  skipInitialSpace?: boolean | undefined;
  /** A record that starts so is a line to ignore. */
  comment?: string | undefined;
}

export function isComment(text: string, { comment }: Dialect, start = 0): boolean {
  return comment !== undefined && text.startsWith(comment, start);
}

/** Where the text of the field at `start` begins. */
export function fieldStart(text: string, start: number, { skipInitialSpace }: Dialect): number {
  if (skipInitialSpace) while (text[start] === ' ') start++;
  return start;
}

/** The place of the quote that closes the one at `opening`, or -1. */
export function closingQuote(text: string, opening: number, { quote, escape }: Dialect): number {
  const code = quote.charCodeAt(0);
  for (let at = text.indexOf(quote, opening + 1); at >= 0; at = text.indexOf(quote, at + 1)) {
    let escapes = 0;
    while (escape && text[at - escapes - 1] === escape) escapes++;
    if (escapes % 2 === 1) continue;
    // A run of quotes closes the field if one is left over from its pairs.
    const first = at;
    while (at + 1 < text.length && text.charCodeAt(at + 1) === code) at++;
    if ((at - first) % 2 === 0) return at;
  }
  return -1;
}

/** What the text between a field's quotes stands for. */
export function unescape(text: string, { quote, escape }: Dialect): string {
  let plain = '';
  let from = 0;
  for (let at = 0; at < text.length; at++) {
    const [here, next] = [text[at], text[at + 1]];
    if (here !== quote && (here !== escape || (next !== quote && next !== escape))) continue;
    plain += text.slice(from, at);
    from = ++at;
  }
  return plain + text.slice(from);
}
