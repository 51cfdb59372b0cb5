// What a task has for the driver: the elements for its steps, in one order, and finished lines.

import { serialize } from 'node:v8';
import { crc32 } from 'node:zlib';
import { inStep } from '../../../core/errors.js';
import type { Operation } from '../../../core/graph.js';
import { MIB } from '../../../core/memory.js';
import type { Push } from '../../../core/pending.js';
import type { Moment } from '../../../core/time.js';
import { LineBuffer, isPlainData, type Writing } from '../../../io/write/lines.js';
import { BlockWriter, type Codec } from '../blocks.js';
import { TO_DRIVER, type Delivery, type RemoteStep } from '../task.js';
import type { Setting } from './steps.js';

const FRAME_BYTES = MIB;
/** Known objects are copied whole, so a formatter finds all of one. */
const NO_PARTIAL_COPIES = new Set();

export class Deliveries {
  readonly #setting: Setting;
  readonly #writer: BlockWriter;
  readonly #moment: () => Moment;
  readonly #buffers = new Map<number, LineBuffer>();

  constructor(setting: Setting, codec: Codec, moment: () => Moment) {
    this.#setting = setting;
    this.#writer = new BlockWriter(codec);
    this.#moment = moment;
  }

  operationFor({ id, origin, name, operation }: RemoteStep): Operation {
    const accept = (element: unknown): undefined => {
      inStep(origin, () => this.#writer.begin(0, this.#moment()).value(id).value(element));
      if (this.#writer.bytes > FRAME_BYTES) this.#sendElements();
    };
    return operation.kind === 'write'
      ? this.#writing(id, name, operation, accept)
      : { kind: 'deliver', accept };
  }

  /** Also after a failure, which what came before may make moot. */
  flush(): void {
    for (const step of this.#buffers.keys()) this.#sendLines(step);
    if (!this.#writer.isSpoilt) this.#sendElements();
    for (const [step, { formatter }] of this.#buffers)
      if (formatter.names) this.#setting.report.names.set(step, formatter.names);
  }

  #writing(step: number, name: string, writing: Writing, toDriver: Push): Operation {
    const buffer = new LineBuffer(writing);
    buffer.accepts(this.#setting.task.names?.get(step));
    this.#buffers.set(step, buffer);
    const sendIfFull = (): undefined =>
      buffer.length > FRAME_BYTES ? this.#sendLines(step) : undefined;
    // From the first element that needs its original class, the driver makes the lines.
    let makesLines = true;
    return {
      kind: 'deliver',
      accept: (element) => {
        if (makesLines && !(makesLines = isPlainData(element, NO_PARTIAL_COPIES)))
          this.#sendLines(step);
        if (!makesLines) return toDriver(element);
        inStep(name, () => buffer.add(element));
        return sendIfFull();
      },
      lines: {
        format: writing.format,
        accepts: (names) => makesLines && buffer.accepts(names),
        take: (bytes, lengths) => (buffer.addBytes(bytes, lengths), sendIfFull()),
      },
    };
  }

  #sendLines(step: number): undefined {
    const buffer = this.#buffers.get(step)!;
    if (buffer.length > 0) this.#send({ step, lines: buffer.take() });
  }

  #sendElements(): void {
    const block = this.#writer.take();
    if (block) this.#send({ block: block.body });
  }

  #send(delivery: Delivery): void {
    const { pipes, report } = this.#setting;
    const bytes = serialize(delivery);
    report.frames.push([bytes.length, crc32(bytes)]);
    pipes.write(TO_DRIVER, new Uint8Array(), bytes);
  }
}
