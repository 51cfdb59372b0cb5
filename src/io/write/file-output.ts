// Files that appear, each whole, only when the run has succeeded.

import { mkdirSync, readdirSync, rmSync, rmdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import type { Destination } from '../../core/formats.js';
import { builtin } from '../../core/require.js';
import type { Scope } from '../scope.js';
import { clearLeftovers, tempDirOf, temporaryName } from '../temporary.js';
import type { Lines } from './lines.js';
import type { Output } from './output.js';
import { isRemote, outputPaths, staleShards } from './paths.js';
import { StagedFile } from './staged-file.js';

/** Places to cut are this far apart, and closer at first so that a small output has some too. */
const CUT_SPACING = { bytes: 64 * 1024, fraction: 1 / 256 };
const PIECE_BYTES = 1024 * 1024;
const PIECES_AT_ONCE = 4;

export class FileOutput implements Output {
  #destination: Destination;
  readonly #scope: Scope;
  /** Takes all the lines. It is the output itself unless there are several shards. */
  #whole: StagedFile | undefined;
  readonly #shards: StagedFile[] = [];
  /** Offsets in `#whole` at which a line starts; the first is the header's end. */
  readonly #cuts: number[] = [];
  /** Where the files are staged, and the first folder that was made for that. */
  #folder = '';
  #firstNewFolder: string | undefined;

  constructor(destination: Destination, scope: Scope) {
    this.#destination = destination;
    this.#scope = scope;
  }

  open(): undefined {
    const [first] = outputPaths(this.#destination) as [string];
    if (isRemote(first)) {
      const parent = tempDirOf(this.#scope.settings);
      mkdirSync(parent, { recursive: true });
      mkdirSync(
        (this.#firstNewFolder = this.#folder = join(parent, temporaryName('spill'))),
        0o700,
      );
    } else this.#firstNewFolder = mkdirSync((this.#folder = dirname(first)), { recursive: true });
    this.#whole = this.#stage(first);
    clearLeftovers(dirname(this.#whole.temporary));
  }

  append({ bytes, lengths }: Pick<Lines, 'bytes' | 'lengths'>): undefined {
    const [whole, cuts] = [this.#whole!, this.#cuts];
    let at = whole.size;
    whole.append(bytes);
    if (cuts.length === 0) cuts.push(whole.size);
    for (const length of lengths) {
      const last = cuts.at(-1)!;
      if ((at += length) - last > Math.min(CUT_SPACING.bytes, last * CUT_SPACING.fraction))
        cuts.push(at);
    }
  }

  async finish(): Promise<void> {
    if (this.#destination.shards > 1) await this.#cutIntoShards();
    this.#whole!.close();
  }

  /** In place of `finish`, for a format whose files `fill` makes from all that was appended. */
  async finishAs(
    shards: number,
    fill: (appended: StagedFile, shard: StagedFile, index: number) => Promise<void>,
  ): Promise<void> {
    this.#destination = { ...this.#destination, shards };
    for (const [index, path] of outputPaths(this.#destination).entries()) {
      const shard = this.#stage(path);
      this.#shards.push(shard);
      await fill(this.#whole!, shard, index);
      shard.close();
    }
    this.#whole!.close();
  }

  async publish(): Promise<void> {
    const destination = this.#destination;
    const files = this.#shards.length > 0 ? this.#shards : [this.#whole!];
    if (isRemote(destination.prefix))
      return this.#scope.wait(
        (await import('../remote/index.js')).upload(files, destination, this.#scope),
      );
    for (const file of files) file.publish();
    if (destination.singleFile) return;
    const entries = readdirSync(this.#folder, { withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    for (const path of staleShards(
      destination,
      entries.map(({ name }) => join(this.#folder, name)),
    ))
      rmSync(path);
  }

  cleanUp(): void {
    try {
      for (const file of [this.#whole, ...this.#shards]) file?.discard();
      const top = this.#firstNewFolder;
      for (let folder = this.#folder; top && folder.length >= top.length; folder = dirname(folder))
        rmdirSync(folder);
    } catch {
      // A folder that holds output stays, and no leftover may hide the run's own error.
    }
  }

  #stage(path: string): StagedFile {
    return new StagedFile(isRemote(path) ? join(this.#folder, 'upload') : path);
  }

  /** Shards are consecutive runs of lines, so that they keep the order when read by name. */
  async #cutIntoShards(): Promise<void> {
    const [whole, cuts] = [this.#whole!, this.#cuts];
    const headerEnd = cuts[0]!;
    cuts.push(whole.size);
    if (whole.size === headerEnd) this.#destination = { ...this.#destination, shards: 1 };
    const paths = outputPaths(this.#destination);
    let cut = 0;
    for (const [index, path] of paths.entries()) {
      const start = cuts[cut]!;
      const goal = headerEnd + ((whole.size - headerEnd) * (index + 1)) / paths.length;
      while (cuts[cut]! < Math.min(goal, whole.size)) cut++;
      const shard = this.#stage(path);
      this.#shards.push(shard);
      await this.#copy(shard, 0, headerEnd);
      await this.#copy(shard, start, cuts[cut]!);
      shard.close();
    }
  }

  /** Each piece is a gzip member, so that Node's own threads can compress several at once. */
  async #copy(shard: StagedFile, start: number, end: number): Promise<void> {
    const gzip = this.#destination.gzip && promisify(builtin('node:zlib').gzip);
    const pieces: (Promise<Buffer> | Buffer)[] = [];
    do {
      const bytes = this.#whole!.read(start, Math.min(PIECE_BYTES, end - start));
      start += bytes.length;
      pieces.push(gzip ? gzip(bytes) : bytes);
      while (pieces.length >= (start < end ? PIECES_AT_ONCE : 1))
        shard.append(await pieces.shift()!);
      await this.#scope.pacer.pause();
    } while (start < end);
  }
}
