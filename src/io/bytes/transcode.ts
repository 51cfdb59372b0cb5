// Any encoding to UTF-8. In place of the first invalid byte comes one that UTF-8 never has, and
// nothing more, so that the readers report it in its place among the records.

import {
  CONTEXT_BYTES,
  LOOK_BYTES,
  START_BYTES,
  WEIGH_BYTES,
  encodingOfStart,
  encodingOfText,
  firstBeyondAscii,
  type FoundEncoding,
} from './encoding.js';
import type { ByteQueue } from './queue.js';

/** Takes undefined at the end. */
type Decode = (chunk: Buffer | undefined) => string;

const INVALID = Buffer.of(0xff);

/** What a decoder makes of invalid bytes. */
const MARKS_OF_DAMAGE: Record<string, RegExp> = {
  'utf-16le': /\p{Cs}/u,
  'utf-16be': /\p{Cs}/u,
  'windows-1252': /[\x81\x8d\x8f\x90\x9d]/,
  ascii: /[\u0080-\uffff]/,
};

/** TextDecoder would make a lone surrogate U+FFFD, which a UTF-16 file may also hold. */
function utf16(isBigEndian: boolean): Decode {
  let rest = Buffer.alloc(0);
  return (chunk) => {
    if (!chunk) return rest.length > 0 ? '\ud800' : '';
    const bytes = Buffer.concat([rest, chunk]);
    let end = bytes.length & ~1;
    if (end > 0 && bytes[end - (isBigEndian ? 2 : 1)]! >> 2 === 0xd8 >> 2) end -= 2;
    rest = bytes.subarray(end);
    const whole = bytes.subarray(0, end);
    return (isBigEndian ? whole.swap16() : whole).toString('utf16le');
  };
}

function decoderFor(encoding: string): Decode {
  if (encoding.startsWith('utf-16')) return utf16(encoding === 'utf-16be');
  const decoder = new TextDecoder(encoding, { ignoreBOM: true });
  return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
}

/** `found` hears of the encoding once it is known. Nothing shows that of ASCII. */
export async function* toUtf8(
  queue: ByteQueue,
  { given, claimed }: { given: string | undefined; claimed: string | undefined },
  found: (what: FoundEncoding) => void,
): AsyncGenerator<Buffer> {
  const start = encodingOfStart(await queue.peek(START_BYTES), given);
  queue.skip(start.markBytes);
  let { encoding } = start;
  if (encoding) found({ encoding });
  let before = Buffer.alloc(0);
  for (let seen = 0; !encoding && seen < LOOK_BYTES;) {
    const chunk = await queue.next();
    if (!chunk) break;
    const at = firstBeyondAscii(chunk.subarray(0, LOOK_BYTES - seen));
    const ascii = at < 0 ? chunk : chunk.subarray(0, at);
    before = Buffer.concat([before, ascii.subarray(-CONTEXT_BYTES)]).subarray(-CONTEXT_BYTES);
    if (at >= 0) {
      queue.putBack(chunk.subarray(at));
      const what = encodingOfText(before, await queue.peek(WEIGH_BYTES), claimed);
      found(what);
      ({ encoding } = what);
    }
    seen += chunk.length;
    yield ascii;
  }
  if (!encoding || encoding === 'utf-8') return yield* queue;

  const decode = decoderFor(encoding);
  const damage = MARKS_OF_DAMAGE[encoding] ?? /\ufffd/;
  for (let isOver = false; !isOver;) {
    const chunk = await queue.next();
    const text = decode(chunk);
    const at = damage.unicode && text.isWellFormed() ? -1 : text.search(damage);
    isOver = !chunk || at >= 0;
    yield Buffer.from(at < 0 ? text : text.slice(0, at));
    if (at >= 0) yield INVALID;
  }
}
