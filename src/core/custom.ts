// Sources and sinks that users write. Any method may return a promise, which is awaited.

/** `Handle` is whatever `open` gives, such as a connection. Each run opens its own. */
export interface CustomSource<T, Handle = unknown> {
  /** The signal aborts when the run is cancelled. */
  open(signal: AbortSignal): Handle | PromiseLike<Handle>;
  /** Each element is asked for only when the one before has gone through the steps. */
  read(
    handle: Handle,
  ): Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;
  /** Called once if `open` succeeded, however the reading ended. */
  close?(handle: Handle): unknown;
}

/** `Handle` is whatever `open` gives, such as a transaction. Each run opens its own. */
export interface CustomSink<T, Handle = unknown> {
  /** Called before any element is read. The signal aborts when the run is cancelled. */
  open(signal: AbortSignal): Handle | PromiseLike<Handle>;
  /** Gets each element once, in order, and one at a time. */
  write(handle: Handle, element: T): unknown;
  /** Called only when every step of the run has succeeded. */
  commit?(handle: Handle): unknown;
  /** Called if the run fails or is cancelled before `commit` has succeeded. */
  abort?(handle: Handle, error: unknown): unknown;
  /** Called last, once, if `open` succeeded. */
  close?(handle: Handle): unknown;
}
