// One read step in one run: its files in order, and the inputs that they have given so far.

import type { ByteStream, CsvFormat, ReadFormat } from '../core/formats.js';
import type { CsvLayout } from './csv/layout.js';
import { surveyFirst, surveyLater } from './csv/survey.js';
import { Document } from './document.js';
import type { Input } from './inputs.js';
import { findLocations, type Location } from './locations.js';
import type { Scope } from './scope.js';

/** Remote and compressed files are opened this far ahead, to hide the wait for each. */
const OPENED_AHEAD = 4;

/** For a stream that has not ended, and for what is compressed: they only steer the scheduler. */
const UNKNOWN_BYTES = 256 * 1024 * 1024;
const EXPANSION = 4;

/** How much of the streamed files may be loaded before it is wanted. */
const HELD_BYTES = 4 * 1024 * 1024;

/** Opens a file whose columns are settled. `first` is the layout of the one that they came from. */
export async function openLater(
  location: Location,
  format: ReadFormat,
  first: CsvLayout | undefined,
  scope: Scope,
): Promise<Document> {
  const columns =
    format.kind === 'csv' ? format.columns.filter(({ origin }) => origin !== 'path') : [];
  const document = await Document.open(
    location,
    format,
    columns.map(({ name }) => name),
    scope,
    first,
  );
  if (format.kind === 'csv') await surveyLater(document, format, first!);
  document.endSampling();
  return document;
}

export interface Opening {
  /** Set to open no file but for the columns. */
  firstOnly?: boolean;
  /** Hears of the files before any is opened. */
  onFound?: (locations: readonly Location[]) => void;
}

export class Reading {
  /** With all its columns. */
  format: ReadFormat;
  readonly locations: readonly Location[];
  /** By location, those that have been opened. */
  readonly documents: (Document | undefined)[] = [];
  /** The one that the columns came from. */
  first: Document | undefined;
  /** In order. A block's bytes are dropped when it has been read. */
  readonly inputs: Input[] = [];
  /** Set when no more inputs will come. */
  isComplete = false;
  /** Why not all of them came. It is to be thrown once the others have been read. */
  failure: { error: unknown } | undefined;
  readonly #scope: Scope;
  readonly #opening: (Promise<Document> | undefined)[] = [];
  #current = 0;
  #released = 0;
  #loading: Promise<void> | undefined;

  private constructor(locations: Location[], format: ReadFormat, scope: Scope) {
    this.locations = locations;
    this.format = format;
    this.#scope = scope;
  }

  static async open(
    sources: readonly (string | ByteStream)[],
    format: ReadFormat,
    scope: Scope,
    { firstOnly, onFound }: Opening = {},
  ): Promise<Reading> {
    const reading = new Reading(await findLocations(sources, scope), format, scope);
    onFound?.(reading.locations);
    for (const { once } of reading.locations) {
      if (!once || !scope.isRun) once?.checkUnused();
      else {
        once.claim();
        scope.onEnd(() => {
          if (scope.pacer.signal.aborted) once.consume();
          once.release();
        });
      }
    }
    if (format.kind === 'csv') await reading.#findColumns(format);
    else reading.first = await reading.#document(0);
    if (!firstOnly) await reading.#openLocalFiles();
    return reading;
  }

  /** Of the data, as far as can be told. */
  get size(): number {
    return this.locations.reduce((sum, { size }, i) => {
      const document = this.documents[i];
      if (document?.isLoaded) return sum + document.loadedBytes;
      return sum + (size ?? UNKNOWN_BYTES) * (document && !document.compression ? 1 : EXPANSION);
    }, 0);
  }

  /** Whether this thread has decoding to do while the others read. */
  get isStreamed(): boolean {
    return this.locations.some((_, i) => !this.documents[i]?.isLoaded);
  }

  /** The stored bytes that this thread has read: headers, and what is streamed. */
  get bytesRead(): number {
    const headers = this.inputs.reduce((sum, { data }) => sum + data.offset, 0);
    return this.documents.reduce((sum, document) => sum + (document?.bytesTaken ?? 0), headers);
  }

  get bytesTotal(): number {
    return this.locations.reduce(
      (sum, { size = 0 }, i) => sum + Math.max(size, this.documents[i]?.bytesTaken ?? 0),
      0,
    );
  }

  /** Adds at least one input, unless it completes the read. It never rejects. */
  loadMore(): Promise<void> {
    return (this.#loading ??= this.#load()
      .catch((error: unknown) => {
        this.failure = { error };
        this.isComplete = true;
      })
      .finally(() => (this.#loading = undefined)));
  }

  /** Frees the inputs before this one. */
  release(index: number): void {
    for (; this.#released < index; this.#released++) {
      const { file } = this.inputs[this.#released]!;
      if (file.bytes) file.bytes = new Uint8Array();
    }
  }

  async #load(): Promise<void> {
    const { locations, inputs } = this;
    if (inputs.length === 0) for (const { once } of locations) once?.consume();
    const before = inputs.length;
    let held = 0;
    // Whatever is ready comes at once.
    const isReady = (): boolean =>
      held < HELD_BYTES && this.documents[this.#current]?.isLoaded === true;
    while (this.#current < locations.length && (inputs.length === before || isReady())) {
      for (let ahead = this.#current + 1; ahead <= this.#current + OPENED_AHEAD; ahead++) {
        const location = locations[ahead];
        if (location && !location.once) this.#document(ahead).catch(() => undefined);
      }
      const input = await (await this.#document(this.#current)).take();
      held += input?.file.bytes?.length ?? 0;
      if (input) inputs.push(input);
      else this.#current++;
    }
    this.isComplete = this.#current === locations.length;
  }

  #document(index: number): Promise<Document> {
    return (this.#opening[index] ??= this.#openLater(index));
  }

  async #openLater(index: number): Promise<Document> {
    const document = await openLater(
      this.locations[index]!,
      this.format,
      this.first?.layout,
      this.#scope,
    );
    return (this.documents[index] = document);
  }

  /** Types come from the first file that has rows. */
  async #findColumns(declared: CsvFormat): Promise<void> {
    const wanted = declared.columns.map(({ name }) => name);
    const passed: Document[] = [];
    for (const [index, location] of this.locations.entries()) {
      const document = await Document.open(location, declared, wanted, this.#scope);
      this.documents[index] = document;
      this.#opening[index] = Promise.resolve(document);
      document.warnOfGuesses();
      if (document.layout!.names.length === 0) continue;
      const [format, hasRows] = await surveyFirst(document, declared);
      [this.format, this.first] = [format, document];
      if (hasRows || declared.others === 'drop') break;
      passed.push(document);
    }
    const { location, layout } = (this.first ??= this.documents[0]!);
    if (layout!.doubt)
      this.#scope.warn(
        'UNCERTAIN_HEADER',
        `${location.name}, line ${layout!.headerLine}`,
        layout!.doubt,
      );
    if (layout!.hasOpenDots)
      this.#scope.warn(
        'UNCERTAIN_DECIMAL',
        location.name,
        "numbers such as 1.234 are read as fractions. Pass decimal: '.' if they are, or else thousands: '.'",
      );
    for (const document of passed.filter((other) => other !== this.first))
      await surveyLater(document, this.format as CsvFormat, this.first!.layout!);
  }

  /** So that a wrong header is found before any work. Compressed files wait once enough are held. */
  async #openLocalFiles(): Promise<void> {
    let held = 0;
    for (const [index, { file }] of this.locations.entries()) {
      if (!file || held > HELD_BYTES) continue;
      const document = await this.#document(index);
      document.warnOfGuesses();
      if (document.bytesTaken > 0) held += document.bytesTaken + document.loadedBytes;
      await this.#scope.pacer.pause();
    }
  }
}
