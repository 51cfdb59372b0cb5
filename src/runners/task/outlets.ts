// Where a task's elements leave it for the steps that stay with the caller.

import type { Codec } from '../../batch/references.js';
import { BatchWriter } from '../../batch/writer.js';
import { stepFailure } from '../../core/errors.js';
import type { Operation } from '../../core/graph.js';
import type { Block, BlockTaker } from '../../core/tables.js';
import { TIMELESS } from '../../core/time.js';
import { Cursor } from '../../exec/time/cursor.js';
import { LineBuffer, isPlainData, type Writing } from '../../io/write/lines.js';
import { Copies } from './copies.js';
import type { Deliveries, Delivery } from './output.js';
import type { StepSpec } from './spec.js';

class Outlet {
  readonly step: number;
  readonly writer: BatchWriter;
  readonly lines: LineBuffer | undefined;
  /** False from the first element whose line only the caller can make, or refuse. */
  makesLines = true;
  blocks: Map<number, Block> | undefined;

  constructor(step: number, codec: Codec, writing: Writing | undefined) {
    this.step = step;
    this.writer = new BatchWriter(codec, 2);
    this.lines = writing && new LineBuffer(writing);
  }

  /** False if the element must be delivered as it is. */
  addLine(element: unknown, copies: ReadonlySet<unknown>): boolean {
    try {
      if (isPlainData(element, copies)) return (this.lines!.add(element), true);
    } catch {
      // The caller meets the same error, in its place among the others.
    }
    return (this.makesLines = false);
  }

  take(): Delivery {
    const { step, writer, lines, blocks } = this;
    this.blocks = undefined;
    return {
      step,
      lines: lines?.length ? lines.take() : undefined,
      elements: writer.rows > 0 ? writer.take() : undefined,
      blocks,
    };
  }
}

export class Outlets {
  readonly #copies: Copies;
  readonly #cursor: Cursor;
  readonly #gather: (bytes: number) => undefined;
  readonly #outlets: Outlet[] = [];
  #turns: number[] = [];

  /** `gather` hears of the bytes that they come to hold. */
  constructor(copies: Copies, cursor: Cursor, gather: (bytes: number) => undefined) {
    this.#copies = copies;
    this.#cursor = cursor;
    this.#gather = gather;
  }

  /** The operation that stands for a step. `writing` is set if the task is to make its lines. */
  add({ id, origin, timeless, takesBlocks }: StepSpec, writing: Writing | undefined): Operation {
    const gather = this.#gather;
    const outlet = new Outlet(id, this.#copies.codec, writing);
    const { writer, lines } = outlet;
    const turn = this.#outlets.push(outlet) - 1;
    const addRow = (element: unknown): undefined => {
      const { moment } = this.#cursor;
      const before = writer.bytes;
      try {
        writer.put(0, element);
        writer.put(1, timeless || moment === TIMELESS ? undefined : moment);
      } catch (error) {
        throw stepFailure(origin, error);
      }
      writer.endRow();
      if (this.#outlets.length > 1) this.#turns.push(turn);
      return gather(writer.bytes - before);
    };
    const blocks: BlockTaker = (block) => {
      (outlet.blocks ??= new Map()).set(writer.rows, block);
      addRow(undefined);
      return gather(
        block.vectors.reduce((sum, { lanes, bytes }) => sum + lanes.byteLength + bytes.length, 0),
      );
    };
    if (!lines)
      return { kind: 'deliver', accept: addRow, blocks: takesBlocks ? blocks : undefined };
    return {
      kind: 'deliver',
      accept: (element) => {
        const before = lines.length;
        const isLine = outlet.makesLines && outlet.addLine(element, this.#copies.all);
        return isLine ? gather(lines.length - before) : addRow(element);
      },
      lines: {
        format: writing!.format,
        accepts: (names) => outlet.makesLines && lines.accepts(names),
        take: (bytes, lengths) => (lines.addBytes(bytes, lengths), gather(bytes.length)),
      },
    };
  }

  /** For a new task. `names` has, by step id, the columns that an earlier one gave a write. */
  reset(names?: ReadonlyMap<number, readonly string[]>): void {
    for (const outlet of this.#outlets) {
      outlet.makesLines = true;
      outlet.lines?.reset();
      outlet.lines?.accepts(names?.get(outlet.step));
    }
  }

  take(): Deliveries {
    const turns = Uint32Array.from(this.#turns);
    this.#turns = [];
    return { deliveries: this.#outlets.map((outlet) => outlet.take()), turns };
  }
}
