// Gzip and zstd. Node's own streams may stop quietly after a member or inside a frame, so the
// places where one ends are checked here.

import type { Transform } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { BeamfuseError, ReadError, messageOf } from '../../core/errors.js';
import { builtin } from '../../core/require.js';
import type { ByteQueue, Chunks } from './queue.js';
import { compressionOf, isSkippableFrame, type Compression } from './signatures.js';

type Decoder = Transform & { bytesWritten: number };

/** Large output chunks save trips to Node's threads, but would be most of the cost of a small file. */
function optionsFor(inputBytes: number): { chunkSize: number } {
  return { chunkSize: Math.min(Math.max(inputBytes * 8, 16 * 1024), 1024 * 1024) };
}

/** Decodes until the decoder or its input ends. `putBack` gets the input that it did not want. */
async function* decode(
  decoder: Decoder,
  input: Chunks,
  putBack: (rest: Buffer) => void,
): AsyncGenerator<Buffer> {
  const feed = async (): Promise<void> => {
    let fed = 0;
    for await (const chunk of input) {
      await new Promise((resolve) => decoder.write(chunk, resolve));
      const unused = (fed += chunk.length) - decoder.bytesWritten;
      if (unused > 0) return putBack(chunk.subarray(chunk.length - unused));
      if (decoder.destroyed) return;
    }
    decoder.end();
  };
  const feeding = feed();
  feeding.catch((error: Error) => decoder.destroy(error));
  for await (const chunk of decoder as Chunks) {
    // The decoder first gets its next input, and so works while this chunk is read.
    await setImmediate();
    yield chunk;
  }
  await feeding;
}

async function* gunzip(queue: ByteQueue): AsyncGenerator<Buffer> {
  for (let chunk = await queue.next(); chunk; chunk = await queue.next()) {
    // Zeros may pad a member.
    const start = chunk.findIndex((byte) => byte !== 0);
    if (start < 0) continue;
    queue.putBack(chunk.subarray(start));
    yield* decode(builtin('node:zlib').createGunzip(optionsFor(chunk.length)), queue, (rest) =>
      queue.putBack(rest),
    );
  }
}

async function take(queue: ByteQueue, length: number): Promise<Buffer> {
  const bytes = await queue.peek(length);
  if (bytes.length < length) throw new Error('unexpected end of file');
  queue.skip(length);
  return bytes;
}

/** The bytes of one frame, by the layout in RFC 8878. */
async function* zstdFrame(queue: ByteQueue): AsyncGenerator<Buffer> {
  const start = await take(queue, 5);
  const flags = start[4]!;
  const isOneSegment = (flags >> 5) & 1;
  const sizeBytes = [isOneSegment, 2, 4, 8][flags >> 6]!;
  const rest = await take(queue, 1 - isOneSegment + [0, 1, 2, 4][flags & 3]! + sizeBytes);
  yield Buffer.concat([start, rest]);
  for (let isLast = false; !isLast;) {
    const header = (await queue.peek(3)).length < 3 ? 0 : (await queue.peek(3)).readUIntLE(0, 3);
    const isOneByte = ((header >> 1) & 3) === 1;
    isLast = (header & 1) === 1;
    const checksumBytes = isLast ? flags & 4 : 0;
    yield await take(queue, 3 + (isOneByte ? 1 : header >> 3) + checksumBytes);
  }
}

async function* unzstd(
  queue: ByteQueue,
  create: (options: object) => Decoder,
): AsyncGenerator<Buffer> {
  for (let head = await queue.peek(4); head.length > 0; head = await queue.peek(4)) {
    if (compressionOf(head) !== 'zstd') throw new Error('other bytes follow the last frame');
    if (isSkippableFrame(head.readUInt32LE()))
      await take(queue, (await take(queue, 8)).readUInt32LE(4));
    else yield* decode(create(optionsFor(16 * 1024)), zstdFrame(queue), () => undefined);
  }
}

export async function* decompress(
  file: string,
  compression: Compression,
  queue: ByteQueue,
): AsyncGenerator<Buffer> {
  const createZstd = Reflect.get(builtin('node:zlib'), 'createZstdDecompress') as
    (() => Decoder) | undefined;
  if (compression === 'zstd' && !createZstd) {
    const reason = 'the file is compressed with zstd, which this version of Node cannot read';
    throw new ReadError('READ_FAILED', { file, reason }, 'Use Node 22.15 or later, or unpack it.');
  }
  try {
    yield* compression === 'gzip' ? gunzip(queue) : unzstd(queue, createZstd!);
  } catch (cause) {
    if (cause instanceof BeamfuseError) throw cause;
    const reason = `the ${compression} data is cut short or damaged (${messageOf(cause)})`;
    throw new ReadError('READ_FAILED', { file, reason }, 'Get a whole copy of the file.', {
      cause,
    });
  }
}
