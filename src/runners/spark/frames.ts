// A batch as a frame that Python can cut without decoding it: an index of where each bucket ends,
// and a body of the batch's header and its segments. Any run of segments after that header is a piece.

import type { Batch } from '../../batch/batch.js';
import { InvalidElement } from '../../core/errors.js';
import { bucketOf } from '../../exchange/hash.js';
import type { Piece } from '../../exchange/route.js';

/** The Python side has the same number. */
export const BUCKETS = 4096;

export interface Frame {
  /** For each bucket that has rows, its number and where they end, as two 32-bit words. */
  index: Buffer;
  body: Buffer;
}

/** Little-endian. */
export function words(numbers: readonly number[]): Buffer {
  const bytes = Buffer.allocUnsafe(numbers.length * 4);
  numbers.forEach((number, i) => bytes.writeInt32LE(number, i * 4));
  return bytes;
}

export function toFrame({ header, bytes, starts, counts }: Batch): Frame {
  const text = Buffer.from(header);
  const index = [...counts].flatMap((rows, bucket) =>
    rows > 0 ? [bucket, starts[bucket + 1]!] : [],
  );
  return { index: words(index), body: Buffer.concat([words([text.length]), text, bytes]) };
}

export function toPiece(body: Buffer): Piece {
  const start = 4 + body.readUInt32LE();
  return { header: body.toString('utf8', 4, start), bytes: body, start, end: body.length, base: 0 };
}

/** What one task has put into one exchange. */
export class Sent {
  bytes = 0;
  #rows = 0;
  #places = 0;

  /** Of the number of rows and of where each goes. Another attempt must give the same. */
  get digest(): string {
    return `${this.#rows} ${this.#places}`;
  }

  add({ bytes, rows, counts }: Batch): void {
    this.bytes += bytes.length;
    this.#rows += rows;
    counts.forEach(
      (count, bucket) =>
        (this.#places = (this.#places + Math.imul(count, bucketOf(bucket, 2 ** 16))) | 0),
    );
  }
}

export function cannotTravel(what: string): InvalidElement {
  return new InvalidElement(
    `${what} cannot be sent between the machines of a cluster. Use plain data, or give the collection a coder with pc.withCoder({ encode, decode }).`,
  );
}
