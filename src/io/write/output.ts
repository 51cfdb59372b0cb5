import type { Pending } from '../../core/pending.js';
import type { Lines } from './lines.js';

/** Where a write's bytes go. */
export interface Output {
  /** Whether its reader has gone, and wants no more. */
  readonly isClosed?: boolean;
  /** Finds out, before any work, whether it can be written. */
  open(): undefined;
  /** The first call has the header, or no bytes. */
  append(lines: Pick<Lines, 'bytes' | 'lengths'>): Pending;
  /** Everything that needs disk space, so that `publish` has only names to change. */
  finish(): Pending;
  publish(): Pending;
  /** Removes what was not published. It never throws. */
  cleanUp(): void;
}
