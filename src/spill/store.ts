// Where a step keeps what no longer fits as objects: as bytes in memory, and past that on the disk.

import { InvalidElement } from '../core/errors.js';
import { MIB, isNearlyFull } from '../core/memory.js';
import { Account, Budget } from './budget.js';
import { Writer, copyBytes } from './bytes.js';
import { Catalogue } from './codec/catalogue.js';
import { Coders } from './codec/coders.js';
import { Decoder } from './codec/decoder.js';
import { Encoder } from './codec/encoder.js';
import type { SpillFile, SpillFolder } from './files.js';

const MOST_READ_BACK_BYTES = 32 * MIB;

/** The values that some bytes refer to, since they could not be encoded. */
export type Strays = Pick<Encoder, 'stray' | 'strayBytes'>;

/** What the steps of one run share on one thread. */
export class Spill {
  readonly budget: Budget;
  readonly folder: SpillFolder;
  readonly coders = new Coders();
  /** Whether some step has emitted values that are read from here. */
  hasLent = false;
  /** Those that the caller has been given, and may read after the run. */
  readonly lasting = new Set<Extent>();
  #scratch: Writer | undefined;

  constructor(limit: number, folder: SpillFolder) {
    this.budget = new Budget(limit);
    this.folder = folder;
  }

  /** It never throws. Only a collection of garbage closes a file that is left open, so little is read back instead. */
  end(): void {
    const onDisk = [...this.lasting].filter(({ file }) => file);
    const isLittle = onDisk.reduce((sum, { length }) => sum + length, 0) <= MOST_READ_BACK_BYTES;
    try {
      for (const extent of onDisk) {
        if (isLittle) extent.bytes = extent.whole();
        else extent.file!.keep();
      }
    } catch {
      // Whoever reads them is told that their run has ended.
    }
    this.lasting.clear();
    this.folder.remove();
  }

  /** Keeps `bytes` themselves if there is room, and else writes them to a file. */
  put(bytes: Buffer, strays: Strays = { stray: undefined, strayBytes: 0 }): Extent {
    const { budget, folder } = this;
    const { strayBytes } = strays;
    strays.strayBytes = 0;
    if (strayBytes > 0 && isNearlyFull()) refuseStrays(strays);
    if (budget.tryHold(bytes.length + strayBytes))
      return new Extent(bytes.length, { bytes, budget });
    refuseStrays(strays);
    return new Extent(bytes.length, folder.append(bytes));
  }

  /** For bytes that are put at once. */
  get scratch(): Writer {
    return (this.#scratch ??= new Writer());
  }
}

/** Bytes in memory, or in a file. */
export class Extent {
  readonly length: number;
  bytes: Buffer | undefined;
  readonly file: SpillFile | undefined;
  readonly offset: number;
  #budget: Budget | undefined;

  constructor(
    length: number,
    place: { file: SpillFile; offset: number } | { bytes: Buffer; budget: Budget },
  ) {
    this.length = length;
    this.offset = 'file' in place ? place.offset : 0;
    if ('file' in place) this.file = place.file;
    else [this.bytes, this.#budget] = [place.bytes, place.budget];
  }

  read(target: Buffer, at: number, length: number, position: number): void {
    if (this.bytes) copyBytes(this.bytes.subarray(position, position + length), target, at);
    else this.file!.read(target, at, length, this.offset + position);
  }

  whole(): Buffer {
    if (this.bytes) return this.bytes;
    const bytes = Buffer.allocUnsafe(this.length);
    this.read(bytes, 0, this.length, 0);
    return bytes;
  }

  free(): void {
    this.#budget?.release(this.length);
    this.#budget = this.bytes = undefined;
    this.file?.release(this.length);
  }
}

export class Store {
  readonly spill: Spill;
  /** For what the step holds as objects. */
  readonly account: Account;
  readonly catalogue = new Catalogue();
  readonly encoder: Encoder;
  readonly decoder: Decoder;

  constructor(spill: Spill, holds: 'elements' | 'state' = 'elements') {
    this.spill = spill;
    this.account = new Account(spill.budget.objects);
    this.encoder = new Encoder(this.catalogue, spill.coders, {
      isState: holds === 'state',
      sharedBytes: Math.max(spill.budget.limit / 16, MIB),
    });
    this.decoder = new Decoder(this.catalogue, spill.coders);
  }

  /** Counts more elements. Returns whether they are now better kept as bytes. */
  outgrows(bytes: number): boolean {
    return this.account.add(bytes) || this.account.bytes > this.spill.budget.unpackedBytes;
  }

  /** It keeps no reference to `bytes`. */
  put(bytes: Buffer): Extent {
    const extent = this.spill.put(bytes, this.encoder);
    if (extent.bytes) extent.bytes = Buffer.from(bytes);
    return extent;
  }
}

/** For when bytes are about to go to the disk. */
export function refuseStrays({ stray }: Strays): void {
  if (stray === undefined) return;
  throw new InvalidElement(
    `it needs more than memoryLimit, and cannot spill ${stray}. Use plain data, give the collection ` +
      'a coder with pc.withCoder({ encode, decode }), or raise memoryLimit.',
  );
}
