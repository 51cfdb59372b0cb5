import { availableParallelism } from 'node:os';
import { checkKnownOptions, oneOf, wholeNumber } from './check.js';

export interface PipelineOptions {
  /** `'wasm'` by default. `'direct'` is plain JavaScript on one thread. */
  runner?: 'wasm' | 'direct' | 'WasmRunner' | 'DirectRunner';
  /** Threads that work at once, the main one included when it does. By default, one per CPU. */
  workers?: number;
  /** Size of an input partition. Any value from 1 reads the same rows. */
  partitionBytes?: number;
  /** Cancels every run of the pipeline. */
  signal?: AbortSignal;
}

export interface Settings {
  runner: 'wasm' | 'direct';
  workers: number;
  partitionBytes?: number;
  signal?: AbortSignal;
}

/** Other properties are let through: a program may keep its own options in the same object. */
export function toSettings(options: PipelineOptions): Settings {
  checkKnownOptions('Pipeline.create', options, {
    runner: oneOf('wasm', 'direct', 'WasmRunner', 'DirectRunner'),
    workers: wholeNumber(1),
    partitionBytes: wholeNumber(1),
    signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
  });
  return {
    runner: options.runner === 'direct' || options.runner === 'DirectRunner' ? 'direct' : 'wasm',
    workers: options.workers ?? availableParallelism(),
    partitionBytes: options.partitionBytes,
    signal: options.signal,
  };
}
