// How large a stage's partitions are. No size depends on timing, since the order of keys may depend on sizes.

import { KIB, MIB } from '../../core/memory.js';
import type { Settings } from '../../core/options.js';
import type { KernelOutcome } from '../../kernel/executor.js';
import type { Stage } from '../../plan/stage.js';
import { taskBytes } from '../../spill/budget.js';
import { hasEffects, type StageSpec } from '../task/spec.js';
import type { Taper } from './partitions.js';
import { mayRepay } from './variants.js';

/** Each takes a few milliseconds: long enough to repay a message, short enough to share evenly. */
export const KERNEL_PARTITION_BYTES = 8 * MIB;
const WRITE_PARTITION_BYTES = 4 * MIB;
export const JS_PARTITION_BYTES = MIB;
const STORED_PARTITION_BYTES = 4 * MIB;
/** Where tasks feed only barriers. A table is no smaller for a smaller partition, and nor is a batch's index. */
const BARRIER_PARTITION_BYTES = 16 * MIB;

/** What a byte of input may come to, as a table's keys or as elements. A tight limit makes partitions smaller, down to a floor. */
const GROWTH = { kernel: 3, js: 12 };
const LEAST_PARTITION_BYTES = 64 * KIB;

/** Keeps one partition's tables within WebAssembly's address space. */
const MAX_PARTITION_BYTES = 64 * MIB;
/** A table outside windows is emptied when it is full, so its partition may be larger. */
const COARSE_PARTITION_BYTES = 256 * MIB;

/** Where functions may be slow, an input is cut into at least this many, so that threads share it evenly. */
export const FEWEST_PARTITIONS = 64;

export const SAMPLE_BYTES = MIB;
/** The share of a sample's rows that bring a new key, if a partition's table would be large and yet hold them all. */
const NEW_KEYS = { least: 0.6, most: 0.985 };

export interface Work {
  stage: Stage;
  spec: StageSpec;
  /** Of its source. */
  size: number;
  isStored: boolean;
  /** Whether tasks run users' own loops, in JavaScript or compiled. */
  mayLoop: boolean;
}

function affordable({ budget, workers }: Settings, isAllKernels: boolean): number {
  return Math.floor(taskBytes(budget, workers) / (isAllKernels ? GROWTH.kernel : GROWTH.js));
}

function isAllKernels({ spec, mayLoop }: Work): boolean {
  return spec.program?.exits.length === 0 && !mayLoop;
}

function feedsOnlyBarriers({ spec, isStored }: Work): boolean {
  return !isStored && !hasEffects(spec) && spec.steps.every(({ operation }) => operation);
}

function tunedBytes(work: Work): number {
  const { spec, size, mayLoop, isStored } = work;
  const between = (share: number, most: number): number =>
    Math.min(Math.max(Math.ceil(size / share), JS_PARTITION_BYTES), most);
  if (isStored)
    return isAllKernels(work)
      ? STORED_PARTITION_BYTES
      : between(2 * FEWEST_PARTITIONS, STORED_PARTITION_BYTES);
  if (isAllKernels(work)) return KERNEL_PARTITION_BYTES;
  const onlyWrites = spec.program?.exits.every(
    ({ step }) => spec.steps.find(({ id }) => id === step)?.write?.format.kind === 'csv',
  );
  if (onlyWrites && !mayLoop) return WRITE_PARTITION_BYTES;
  if (!feedsOnlyBarriers(work)) return JS_PARTITION_BYTES;
  return between(mayLoop ? FEWEST_PARTITIONS : FEWEST_PARTITIONS / 2, BARRIER_PARTITION_BYTES);
}

export function partitionBytesFor(work: Work, settings: Settings): number {
  const most = Math.max(affordable(settings, isAllKernels(work)), LEAST_PARTITION_BYTES);
  return Math.min(settings.partitionBytes ?? Math.min(tunedBytes(work), most), MAX_PARTITION_BYTES);
}

/** The more rows a table sees, the fewer keys are left to merge. */
export function taperFor(work: Work, settings: Settings): Taper | undefined {
  const { stage, spec, size } = work;
  const [exit, other] = spec.program?.exits ?? [];
  const accumulates = feedsOnlyBarriers(work) && !other && exit?.keyed?.accumulation !== undefined;
  const hasKeys =
    isAllKernels(work) &&
    spec.program!.aggregations.some(({ keyType, windows }) => keyType !== 'undefined' && !windows);
  // Compiled code starts only between partitions.
  if (!(hasKeys || accumulates) || settings.partitionBytes !== undefined || mayRepay(stage, size))
    return undefined;
  const mostBytes = Math.min(affordable(settings, true), MAX_PARTITION_BYTES);
  // A user's rounding must not change with the number of workers.
  return accumulates
    ? { share: 1 / 6, leastBytes: Math.floor(size / 24), mostBytes }
    : { share: 1 / (3 * settings.workers), leastBytes: 0, mostBytes };
}

/** Whether a task over the first rows could show that `coarseTaper` is better. */
export function mayBeCoarse(work: Work): boolean {
  return isAllKernels(work) && work.spec.program!.aggregations.every(({ windows }) => !windows);
}

/**
 * Where every partition would fill a large table with the same keys, a few long ones are quicker, though
 * they are shared less evenly. `sample` is what a task made of the first rows.
 */
export function coarseTaper(
  { stage, size }: Work,
  settings: Settings,
  { blocks, emitted }: KernelOutcome,
): Taper | undefined {
  const refills = blocks.some(([step, slots]) => {
    const rows = stage.graph[step]!.inputs.reduce((sum, id) => sum + emitted[id]!, 0);
    const share = 'header' in slots ? slots.rows / rows : 0;
    return share > NEW_KEYS.least && share < NEW_KEYS.most;
  });
  if (!refills) return undefined;
  return {
    share: 1 / (settings.workers + 1),
    leastBytes: Math.floor(size / (10 * settings.workers)),
    mostBytes: Math.min(affordable(settings, true) * 2, COARSE_PARTITION_BYTES),
  };
}

/** A task's input, for each object that it must compare when it ends. */
const BYTES_PER_WATCHED = 500;

/** The partition that repays comparing so many objects, as long as each thread gets a few of what is left. */
export function bytesToRepay(watched: number, bytesLeft: number, workers: number): number {
  return Math.min(watched * BYTES_PER_WATCHED, Math.ceil(bytesLeft / workers / 3));
}
