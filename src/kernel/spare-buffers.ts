// The memory of large blocks is used again once they are merged. Fresh memory costs page faults, and
// every few dozen megabytes of it a full collection of the heap.

const MOST_SPARES = 4;
/** A smaller buffer comes from memory that the allocator has kept. */
const LEAST_BYTES = 128 * 1024;

/** This thread's. They are held weakly, so none outlives its run by long. */
const spares: WeakRef<ArrayBuffer>[] = [];

/** Nothing else may use the buffer from now on. */
export function keepSpare(buffer: ArrayBuffer): void {
  if (buffer.byteLength < LEAST_BYTES) return;
  if (spares.push(new WeakRef(buffer)) > MOST_SPARES) spares.shift();
}

export function takeSpare(): ArrayBuffer | undefined {
  return spares.pop()?.deref();
}

/** It may be longer, and need not be empty. */
export function bufferFor(bytes: number): ArrayBuffer {
  if (bytes < LEAST_BYTES) return new ArrayBuffer(bytes);
  const spare = takeSpare();
  if (spare && spare.byteLength >= bytes && spare.byteLength <= bytes * 1.25) return spare;
  // The next partition's block will be of nearly this size.
  return new ArrayBuffer(bytes + Math.floor(bytes / 32));
}
