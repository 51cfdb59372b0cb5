// One file of a read, from its stored bytes to inputs: the file itself if threads can read it in
// parts, and otherwise blocks that are decoded here, in order.

import { ReadError } from '../core/errors.js';
import type { ReadFormat } from '../core/formats.js';
import { quote } from '../core/text.js';
import { cutBlocks, withoutFooter, type Block } from './blocks.js';
import { guessRecordStart } from './boundaries.js';
import { decompress } from './bytes/decompress.js';
import { LOOK_BYTES, START_BYTES, WEIGH_BYTES, encodingOfStart } from './bytes/encoding.js';
import { ByteQueue } from './bytes/queue.js';
import {
  SIGNATURE_BYTES,
  compressionOf,
  refuseForeign,
  type Compression,
} from './bytes/signatures.js';
import { toUtf8 } from './bytes/transcode.js';
import { QUOTE_ADVICE } from './csv/doubts.js';
import { readHeader } from './csv/header.js';
import type { CsvLayout } from './csv/layout.js';
import { settleQuotes, settlingQuotes } from './csv/literal-quotes.js';
import { quotingBytes } from './csv/sniff-quoting.js';
import { warnOfTotals } from './csv/totals.js';
import { NeedsMore, inMemory, withFile, type InputFile } from './files.js';
import { splittingOf, type Input } from './inputs.js';
import { countLineEnds, skipLines, type Position } from './lines.js';
import type { Location } from './locations.js';
import { isReadFromTop, openPlain } from './plain-file.js';
import type { Scope } from './scope.js';
import { splitRecords, type RawRecord } from './splitter.js';

const BLOCK_BYTES = 1024 * 1024;
const HEAD_BYTES = 16 * 1024;
const SCATTERED_PLACES = 32;
/** A gzip file may also be sent gzipped. */
const MAX_LAYERS = 3;

function skipRecords(file: InputFile, from: Position, format: ReadFormat): Position {
  let left = format.skipLines ?? 0;
  if (format.kind === 'csv' || !format.separator || left === 0) return skipLines(file, from, left);
  for (const records of splitRecords(file, from, splittingOf(format, undefined))) {
    const last = records[left - 1];
    if (last) return { offset: last.nextOffset, line: last.nextLine };
    left -= records.length;
  }
  return { ...from, offset: file.size };
}

export class Document {
  readonly location: Location;
  compression: Compression | undefined;
  encoding = 'utf-8';
  layout: CsvLayout | undefined;
  /** Of a file that is streamed: how many of its stored bytes have been taken. */
  bytesTaken = 0;
  /** What ended it early. It comes after the inputs before it. */
  failure: { error: unknown } | undefined;
  readonly #format: ReadFormat;
  readonly #scope: Scope;
  readonly #lookBytes: number;
  /** Loaded, and not yet taken. */
  readonly #inputs: Input[] = [];
  #blocks: AsyncIterator<Block> | undefined;
  #line = 1;
  /** Its first text that depends on the encoding, if that is a guess. */
  #guessedText: string | undefined;
  /** Where its records start among the stored bytes, if those are UTF-8. */
  #data: Position = { offset: 0, line: 1 };
  /** What to take samples from, in place of a local file. */
  #copy: InputFile | undefined;

  private constructor(location: Location, format: ReadFormat, scope: Scope, first?: CsvLayout) {
    this.#lookBytes = quotingBytes(first);
    this.location = location;
    this.#format = format;
    this.#scope = scope;
  }

  /** Reads as far as the header, which is known to have the names `wanted`. `first` is the first file's layout. */
  static async open(
    location: Location,
    format: ReadFormat,
    wanted: readonly string[],
    scope: Scope,
    first?: CsvLayout,
  ): Promise<Document> {
    const document = new Document(location, format, scope, first);
    const { file } = location;
    const plain = file && openPlain(file, format);
    if (!plain) await scope.wait(document.#openStream(wanted));
    else {
      const data = document.#readTop(plain.copy, { offset: plain.offset, line: 1 }, wanted);
      document.#data = data;
      if (document.layout?.doubtsQuotes) settleQuotes(plain.copy, data.offset, document.layout);
      if (format.kind === 'csv') document.#copy = plain.copy;
      document.#inputs.push({ file: file!, data, layout: document.layout });
      document.#checkEnd({ file: plain.copy, data, layout: document.layout });
    }
    return document;
  }

  /** Whether all that is left of it is loaded. */
  get isLoaded(): boolean {
    return !this.#blocks;
  }

  get loadedBytes(): number {
    return this.#inputs.reduce((sum, { file, data }) => sum + file.size - data.offset, 0);
  }

  /** Where its records start, if other processes can read it in parts. Nothing may have been taken. */
  async dataIfPlain(): Promise<Position | undefined> {
    const { file, remote } = this.location;
    if (file) return this.#inputs[0]?.file === file ? this.#data : undefined;
    if (!remote?.version || this.compression || isReadFromTop(this.#format)) return undefined;
    // Only then is its encoding sure.
    while (!this.isLoaded && this.#data.offset + this.loadedBytes <= LOOK_BYTES + WEIGH_BYTES)
      await this.load();
    return this.encoding === 'utf-8' && !this.failure ? this.#data : undefined;
  }

  /** Undefined at the end. */
  async take(): Promise<Input | undefined> {
    if (this.#inputs.length === 0) await this.load();
    if (this.#inputs.length === 0 && this.failure) throw this.failure.error;
    this.warnOfGuesses();
    return this.#inputs.shift();
  }

  /** Not called as they are made, since files are opened ahead, in no sure order. */
  warnOfGuesses(): void {
    const { encoding, location, layout } = this;
    if (this.#guessedText !== undefined)
      this.#scope.warn(
        'GUESSED_ENCODING',
        location.name,
        `it is not UTF-8, and is read as ${encoding}, a guess that gives ${quote(this.#guessedText)}. ` +
          `Pass encoding: '${encoding}' if that is right, or else the encoding that it has`,
        encoding,
      );
    if (layout?.literalQuote !== undefined)
      this.#scope.warn(
        'LITERAL_QUOTES',
        location.name,
        `its quotes are read as plain text, since ${quote(layout.literalQuote)} is no quoted field. ${QUOTE_ADVICE}`,
        '',
      );
  }

  /** Loads one more block, if there is one. */
  async load(): Promise<void> {
    if (!this.#blocks) return;
    try {
      const { bytes, isLast } = (await this.#scope.wait(this.#blocks.next())).value as Block;
      if (isLast) this.#blocks = undefined;
      const file = inMemory(
        this.location.name,
        new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length),
        this.encoding,
      );
      this.#inputs.push({
        file,
        data: { offset: 0, line: this.#line },
        layout: this.layout,
        continues: !isLast,
      });
      if (isLast) this.#checkEnd(this.#inputs.at(-1)!);
      this.#line += countLineEnds(bytes, 0, bytes.length);
    } catch (error) {
      this.#scope.pacer.throwIfCancelled();
      this.#blocks = undefined;
      this.failure = { error };
    }
  }

  /** Its records, none of which is taken. They end quietly at a fault, which the run will report. */
  async *records(firstChunkBytes = HEAD_BYTES): AsyncGenerator<RawRecord[]> {
    for (let index = 0; ; index++) {
      if (index === this.#inputs.length) await this.load();
      const input = this.#inputs[index];
      if (!input) return;
      try {
        for (const records of splitRecords(
          this.#copy ?? input.file,
          input.data,
          splittingOf(this.#format, this.layout),
          firstChunkBytes,
        )) {
          yield records;
          await this.#scope.pacer.pause();
        }
      } catch (error) {
        if (error instanceof ReadError) return;
        throw error;
      }
    }
  }

  endSampling(): void {
    this.#copy = undefined;
  }

  /** Likely records from all over a file that can be read in parts. */
  *scatteredRecords(): Generator<RawRecord[]> {
    const { file } = this.#inputs[0]!;
    const splitting = { dialect: this.layout, maxRecordBytes: BLOCK_BYTES };
    for (let place = 1; !file.bytes && place <= SCATTERED_PLACES; place++) {
      const near = Math.floor((file.size * place) / SCATTERED_PLACES) - HEAD_BYTES;
      const offset = withFile(file, (open) => guessRecordStart(open, near, this.layout));
      const [records = []] = splitRecords(file, { offset, line: 0 }, splitting, HEAD_BYTES);
      yield records;
    }
  }

  #readTop(file: InputFile, start: Position, wanted: readonly string[]): Position {
    const format = this.#format;
    const from = skipRecords(file, start, format);
    if (format.kind !== 'csv') return from;
    const { data, layout } = readHeader(
      { file, start, from, format, lookBytes: this.#lookBytes },
      wanted,
    );
    this.layout = layout;
    return data;
  }

  #checkEnd(last: Input): void {
    if (this.#format.kind === 'csv' && this.#format.skipFooter === undefined)
      warnOfTotals(last, this.#scope);
  }

  async *#stored(): AsyncGenerator<Buffer> {
    for await (const chunk of this.location.chunks()) {
      this.bytesTaken += chunk.length;
      yield chunk;
      await this.#scope.pacer.pause();
    }
  }

  async #decoded(): Promise<ByteQueue> {
    const { name, once } = this.location;
    let queue = new ByteQueue(this.#stored());
    for (let layer = 0; layer < MAX_LAYERS; layer++) {
      const compression = compressionOf(await queue.peek(4));
      if (!compression) break;
      this.compression = compression;
      queue = new ByteQueue(decompress(name, compression, queue));
    }
    refuseForeign(name, await queue.peek(SIGNATURE_BYTES));
    const given = once?.isText ? 'utf-8' : this.#format.encoding;
    this.#data.offset = encodingOfStart(await queue.peek(START_BYTES), given).markBytes;
    return new ByteQueue(
      toUtf8(queue, { given, claimed: this.location.encoding }, ({ encoding, sample }) => {
        this.encoding = encoding;
        this.#guessedText = sample;
      }),
    );
  }

  async #openStream(wanted: readonly string[]): Promise<void> {
    const format = this.#format;
    const queue = await this.#decoded();
    // A live stream may be slow to give more.
    const isSniffed = format.kind === 'csv' && !this.location.once;
    for (let length = isSniffed ? this.#lookBytes : HEAD_BYTES; !this.#blocks; length *= 2) {
      const head = await queue.peek(length);
      try {
        const file = inMemory(this.location.name, head, this.encoding, head.length === length);
        const { offset, line } = this.#readTop(file, { offset: 0, line: 1 }, wanted);
        queue.skip(offset);
        this.#data = { offset: this.#data.offset + offset, line };
        this.#line = line;
      } catch (error) {
        if (error instanceof NeedsMore) continue;
        throw error;
      }
      const splitting = splittingOf(format, this.layout);
      const blocks = cutBlocks(
        this.layout?.doubtsQuotes ? new ByteQueue(settlingQuotes(queue, this.layout)) : queue,
        splitting,
        Math.min(this.#scope.settings.partitionBytes ?? Infinity, BLOCK_BYTES),
      );
      const footer = format.kind === 'csv' ? format.skipFooter : undefined;
      this.#blocks = footer ? withoutFooter(blocks, splitting, footer) : blocks;
    }
    await this.load();
  }
}
