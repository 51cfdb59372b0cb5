// What a server says in the body of an error, made fit for a message.

import { unescape } from 'node:querystring';
import type { Readable } from 'node:stream';
import { printable } from '../../core/text.js';

const READ_BYTES = 16_384;
const QUOTED_CHARACTERS = 300;
/** The status is known already, so a body that stalls is not worth a long wait. */
const WAIT_MS = 1000;
/** A shorter value in a query is no credential, and could be a part of any word. */
const SHORTEST_SECRET = 6;

async function startOf(body: Readable): Promise<string> {
  const chunks: Buffer[] = [];
  const timer = setTimeout(() => body.destroy(), WAIT_MS);
  try {
    let length = 0;
    for await (const chunk of body as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((length += chunk.length) >= READ_BYTES) break;
    }
  } catch {
    // The part that has arrived will do.
  } finally {
    clearTimeout(timer);
  }
  return Buffer.concat(chunks).toString('utf8', 0, READ_BYTES);
}

/** The parts of a URL that may be credentials, as they were sent and decoded. */
export function secretsOf({ search, password }: URL): string[] {
  const values = search
    .slice(1)
    .split('&')
    .map((pair) => pair.slice(pair.indexOf('=') + 1))
    .filter((value) => value.length >= SHORTEST_SECRET);
  return [search.slice(1), password, ...values].flatMap((text) => [text, unescape(text)]);
}

/** Its start on one line, or '' if it is not text. Servers echo requests, so secrets are taken out. */
export async function excerptOf(body: Readable, secrets: readonly string[]): Promise<string> {
  let text = await startOf(body.on('error', () => undefined));
  if (text.includes('\0')) return '';
  for (const secret of secrets.filter(Boolean).sort((a, b) => b.length - a.length))
    text = text.replaceAll(secret, '…');
  if (/^\s*</.test(text)) text = text.replace(/<(style|script)\b[^]*?(?:<\/\1>|$)|<[^<>]*>/gi, ' ');
  text = text.replace(/\s+/g, ' ').trim();
  const isLong = text.length > QUOTED_CHARACTERS;
  return printable(isLong ? `${text.slice(0, QUOTED_CHARACTERS).toWellFormed()}…` : text);
}
