import { types } from 'node:util';
import { describe, printable } from './text.js';

/** Codes are stable across releases; message text is not. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_PIPELINE'
  | 'INVALID_ELEMENT'
  | 'USER_CODE'
  | 'ASSERTION_FAILED'
  | 'ELEMENT_MUTATED'
  | 'FILE_NOT_FOUND'
  | 'READ_FAILED'
  | 'UNKNOWN_COLUMN'
  | 'BAD_ROW'
  | 'UNCLOSED_QUOTE'
  | 'INVALID_ENCODING'
  | 'RECORD_TOO_LARGE'
  | 'WRITE_FAILED'
  | 'SPILL_FAILED'
  | 'OUT_OF_MEMORY'
  | 'SOURCE_CONSUMED'
  | 'CANCELLED'
  | 'ENGINE_FAILED';

/** Every error that beamfuse raises. */
export class BeamfuseError extends Error {
  override readonly name: string = 'BeamfuseError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** A step failed on an element. If the user's code threw, `cause` is what it threw. */
export class StepError extends BeamfuseError {
  override readonly name: string = 'StepError';
  readonly step: string;

  constructor(code: ErrorCode, step: string, problem: string, options?: { cause?: unknown }) {
    super(code, `Step "${step}" failed: ${problem}`, options);
    this.step = step;
  }
}

export interface ReadErrorDetails {
  file: string;
  /** The line on which the record starts, counted from 1. */
  line?: number;
  column?: string;
  /** The whole record, without its line end. */
  text?: string;
  reason: string;
}

/** An input could not be read. It has whichever of the details apply. */
export class ReadError extends BeamfuseError implements ReadErrorDetails {
  override readonly name: string = 'ReadError';
  declare readonly file: string;
  declare readonly line?: number;
  declare readonly column?: string;
  declare readonly text?: string;
  declare readonly reason: string;

  constructor(
    code: ErrorCode,
    details: ReadErrorDetails,
    advice: string,
    options?: { cause?: unknown },
  ) {
    const line = details.line === undefined ? '' : `, line ${details.line}`;
    super(code, `${printable(details.file)}${line}: ${details.reason}.\n${advice}`, options);
    Object.assign(this, details);
  }
}

/** A value that a built-in step cannot take or keep. Whoever knows the step turns it into a StepError. */
export class InvalidElement extends Error {
  readonly code: ErrorCode;

  constructor(message: string, code: ErrorCode = 'INVALID_ELEMENT', options?: { cause: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function stepFailure(step: string, thrown: unknown): StepError {
  if (thrown instanceof InvalidElement) {
    return new StepError(
      thrown.code,
      step,
      thrown.message,
      'cause' in thrown ? { cause: thrown.cause } : undefined,
    );
  }
  return new StepError('USER_CODE', step, messageOf(thrown), { cause: thrown });
}

/** Runs the engine's own part of a step, so that a failure names the step. */
export function inStep<T>(step: string, act: () => T): T {
  try {
    return act();
  } catch (error) {
    throw stepFailure(step, error);
  }
}

export function messageOf(thrown: unknown): string {
  // Under Jest, Node's own errors are of another realm.
  const isError = thrown instanceof Error || types.isNativeError(thrown);
  return isError ? printable(thrown.message) : describe(thrown);
}

export function invalidArgument(message: string): BeamfuseError {
  return new BeamfuseError('INVALID_ARGUMENT', message);
}
