// A Parquet write. Rows wait on the disk until the end, when their types and their number are known.

import { deserialize, serialize } from 'node:v8';
import { InvalidElement, stepFailure } from '../../core/errors.js';
import type { Block, ParquetWrite } from '../../core/tables.js';
import type { Scope } from '../scope.js';
import { FileOutput } from '../write/file-output.js';
import { isRemote } from '../write/paths.js';
import { writeFailure } from '../write/sink.js';
import type { StagedFile } from '../write/staged-file.js';
import type { Chunk, Shape } from './column-builder.js';
import { ParquetFile } from './parquet-write.js';
import { TableBuilder } from './table-builder.js';

/** Where a chunk waits, and the number of its first row. */
interface Waiting {
  offset: number;
  length: number;
  first: number;
  rows: number;
}

export class ParquetSink {
  readonly isRemote: boolean;
  readonly #step: string;
  readonly #write: ParquetWrite;
  readonly #scope: Scope;
  readonly #output: FileOutput;
  readonly #builder: TableBuilder;
  readonly #waiting: Waiting[] = [];

  constructor(step: string, write: ParquetWrite, scope: Scope) {
    this.isRemote = isRemote(write.destination.prefix);
    this.#step = step;
    this.#write = write;
    this.#scope = scope;
    this.#output = new FileOutput(write.destination, scope);
    this.#builder = new TableBuilder(write.declared, (chunk) => this.#hold(chunk));
  }

  open(): undefined {
    return this.#guarded(() => this.#output.open());
  }

  add(element: unknown): undefined {
    return this.#guarded(() => this.#builder.add(element));
  }

  addBlock(block: Block): undefined {
    return this.#guarded(() => this.#builder.addBlock(block));
  }

  async finish(): Promise<void> {
    const table = this.#guarded(() => this.#builder.finish(this.#write.columnOrder));
    const { rows } = this.#builder;
    const shards = rows === 0 ? 1 : this.#write.destination.shards;
    const cut = (index: number): number => Math.ceil((rows * index) / shards);
    await this.#output
      .finishAs(shards, (held, shard, index) =>
        this.#fill(table, held, shard, cut(index), cut(index + 1)),
      )
      .catch((error: unknown) => this.#fail(error));
  }

  publish(): Promise<void> {
    return this.#output.publish().catch((error: unknown) => this.#fail(error));
  }

  cleanUp(): undefined {
    this.#output.cleanUp();
  }

  #hold(chunk: Chunk): void {
    const bytes = serialize(chunk);
    const last = this.#waiting.at(-1);
    this.#waiting.push({
      offset: last ? last.offset + last.length : 0,
      length: bytes.length,
      first: last ? last.first + last.rows : 0,
      rows: chunk.valid.length,
    });
    this.#output.append({ bytes, lengths: new Uint32Array() });
  }

  async #fill(
    table: Shape,
    held: StagedFile,
    shard: StagedFile,
    from: number,
    to: number,
  ): Promise<void> {
    const file = new ParquetFile(table, shard, this.#write.compression);
    for (const { offset, length, first, rows } of this.#waiting) {
      const [start, end] = [Math.max(from - first, 0), Math.min(to - first, rows)];
      if (start >= end) continue;
      await file.addGroup(deserialize(held.read(offset, length)) as Chunk, start, end);
      await this.#scope.pacer.pause();
    }
    await file.finish();
  }

  #guarded<T>(act: () => T): T {
    try {
      return act();
    } catch (error) {
      return this.#fail(error);
    }
  }

  #fail(error: unknown): never {
    if (error instanceof InvalidElement) throw stepFailure(this.#step, error);
    throw writeFailure(this.#write.destination.prefix, error);
  }
}
