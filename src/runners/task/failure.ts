// An error on its way from a worker, for the tasks that cannot be run again on the main thread.

import {
  BeamfuseError,
  ReadError,
  StepError,
  messageOf,
  type ErrorCode,
  type ReadErrorDetails,
} from '../../core/errors.js';
import { RecordFailure, type FaultPlace } from '../../kernel/batches.js';
import { isOutOfMemory } from '../threads/pool.js';
import type { StageSpec } from './spec.js';

export type Failure =
  | FaultPlace
  | {
      code: ErrorCode;
      message: string;
      step?: string;
      details?: ReadErrorDetails;
      cause?: { value: unknown; fields: object };
    };

function cloneable(value: unknown, otherwise?: unknown): unknown {
  try {
    return structuredClone(value);
  } catch {
    return otherwise;
  }
}

/** The properties that can be sent to another thread. */
export function cloneableFields(object: object): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(object).filter(([, value]) => cloneable(value) !== undefined),
  );
}

function detailsOf({ file, line, column, text, reason }: ReadError): ReadErrorDetails {
  return { file, reason, ...cloneableFields({ line, column, text }) };
}

export function toFailure(error: unknown): Failure {
  if (error instanceof RecordFailure) return error.place;
  if (!(error instanceof BeamfuseError))
    return { code: 'ENGINE_FAILED', message: `The engine failed: ${messageOf(error)}` };
  const { code, message, cause } = error;
  // A clone of an error keeps only its message and stack.
  const fields = cause instanceof Error ? { ...cloneableFields(cause), name: cause.name } : {};
  const step = error instanceof StepError ? error.step : undefined;
  return {
    code,
    message,
    step,
    details: error instanceof ReadError ? detailsOf(error) : undefined,
    cause: 'cause' in error ? { value: cloneable(cause, messageOf(cause)), fields } : undefined,
  };
}

export function toError(failure: Failure): Error {
  if ('fault' in failure) return new RecordFailure(failure);
  const { code, message, step, details, cause } = failure;
  if (cause?.value instanceof Error) Object.assign(cause.value, cause.fields);
  const options = cause && { cause: cause.value };
  if (details) return Object.assign(new ReadError(code, details, '', options), { message });
  return step === undefined
    ? new BeamfuseError(code, message, options)
    : Object.assign(new StepError(code, step, '', options), { message });
}

/** For a thread that has died, or could not start. */
export function workerFailure(thrown: unknown, { steps }: StageSpec): BeamfuseError {
  if (thrown instanceof BeamfuseError) return thrown;
  const cause: unknown = thrown instanceof AggregateError ? thrown.errors[0] : thrown;
  const names = steps.filter(({ operation }) => operation).map(({ name }) => `"${name}"`);
  const thread = `A worker thread${names.length > 0 ? ` that ran ${names.join(', ')}` : ''}`;
  if (isOutOfMemory(cause)) {
    const advice =
      'Look for a function that keeps growing something, or give Node more with --max-old-space-size.';
    return new BeamfuseError('OUT_OF_MEMORY', `${thread} ran out of memory.\n${advice}`, { cause });
  }
  const advice = steps.some(({ operation }) => operation?.kind === 'parDo' && operation.module)
    ? "Look in the DoFn's module for a call of process.exit, or an error that nothing catches."
    : 'With workers: 1, none is needed.';
  return new BeamfuseError('ENGINE_FAILED', `${thread} ended: ${messageOf(cause)}.\n${advice}`, {
    cause,
  });
}
