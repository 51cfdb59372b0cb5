// The lines that a task makes for one write.

import type { LineTaker } from '../../core/graph.js';
import { LineBuffer, addAll, type Lines, type Writing } from '../../io/write/lines.js';

export class TaskLines {
  readonly taker: LineTaker;
  readonly #buffer: LineBuffer;
  readonly #copies: () => ReadonlySet<unknown>;

  /** `waiting` are the elements that have come since the last line. */
  constructor(
    writing: Writing,
    waiting: () => unknown[],
    copies: () => ReadonlySet<unknown>,
    gather: (bytes: number) => undefined,
  ) {
    const buffer = (this.#buffer = new LineBuffer(writing));
    this.#copies = copies;
    this.taker = {
      format: writing.format,
      accepts: (names) => (this.#mustAdd(waiting().splice(0)), buffer.accepts(names)),
      take: (bytes, lengths) => (buffer.addBytes(bytes, lengths), gather(bytes.length)),
    };
  }

  /** Undefined if the elements must go to the main thread, which has the originals and reports errors. */
  take(elements: readonly unknown[]): Lines | undefined {
    const buffer = this.#buffer;
    if (buffer.length > 0) this.#mustAdd(elements);
    const isWhole =
      buffer.length > 0 || (elements.length > 0 && addAll(buffer, elements, this.#copies()));
    const lines = isWhole ? buffer.take() : undefined;
    buffer.reset();
    return lines;
  }

  /** Among lines, an element has no other way to go. The task is dropped. */
  #mustAdd(elements: readonly unknown[]): void {
    if (elements.length > 0 && !addAll(this.#buffer, elements, this.#copies()))
      throw new Error('An element cannot be written on this thread.');
  }
}
