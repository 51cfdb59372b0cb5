// What the driver and a task tell each other, as plain data.

import type { Batch } from '../../batch/batch.js';
import type { MetricUpdates } from '../../core/metrics.js';
import type { EngineOptions } from '../../core/options.js';
import type { TableColumn } from '../../core/tables.js';
import type { Doubt } from '../../io/csv/doubts.js';
import type { CsvLayout } from '../../io/csv/layout.js';
import type { Fault } from '../../io/faults.js';
import type { InputFile } from '../../io/files.js';
import type { RemoteFile } from '../../io/locations.js';
import type { RowSpan } from '../../io/tables/table.js';
import type { Slice } from '../../kernel/batches.js';
import type { CompiledProgram } from '../../kernel/program.js';
import type { StageData } from '../task/copies.js';
import type { Failure } from '../task/failure.js';
import type { Counts } from '../task/output.js';
import type { StageSpec } from '../task/spec.js';
import { Sent } from './frames.js';

export interface RemoteStage extends StageData {
  spec: StageSpec;
  /** That of the file which the columns came from. */
  firstLayout: CsvLayout | undefined;
  columns: TableColumn[] | undefined;
  /** A module cannot be serialised. */
  compiled: (Omit<CompiledProgram, 'module'> & { bytes: Uint8Array }) | undefined;
  /** For each node that is watched: a step that captures it, and under what name. */
  captured: Map<number, [step: string, name: string]>;
  settings: Pick<
    EngineOptions,
    'partitionBytes' | 'tempDir' | 'retries' | 'gcsEndpoint' | 'gcsToken'
  > & {
    memoryLimit: number | undefined;
  };
}

/** The records of a file that start in [start, limit). */
export interface RangePart {
  kind: 'range';
  stored: InputFile | RemoteFile;
  layout: CsvLayout | undefined;
  start: number;
  limit: number;
  /** Whether the task before has the part before. */
  follows: boolean;
  /** If so, `start` is any offset, and the task takes the likeliest record after it. */
  isGuess: boolean;
  /** That of `start`, if it is known. */
  line: number | undefined;
}

/** A file that can be read only from its top, or that is too small to cut. */
export interface WholePart {
  kind: 'whole';
  stored: InputFile | RemoteFile;
  /** Unless the task is to find it. */
  layout: CsvLayout | undefined;
}

export type Part =
  | RangePart
  | WholePart
  | { kind: 'rows'; stored: InputFile; span: RowSpan }
  | { kind: 'slice'; slice: Slice };

export interface Task {
  /** None for a task that reads a shuffle. */
  parts: Part[];
  /** Set to find only where its one range ends, and perhaps how many lines that has. */
  scan?: 'end' | 'lines';
  /** Set to partition its share of a sort by these, and do no more. */
  bounds?: Batch;
  /** By step id: the columns that an earlier task gave a write. */
  names?: Map<number, readonly string[]>;
}

export interface FoundFault {
  fault: Fault;
  file: InputFile;
  line: number;
  /** If so, `line` counts from 0 at the task's start. */
  isRelative: boolean;
}

export interface Report extends Omit<Counts, 'metrics'> {
  /** Where its first range started, and where the record after its last one does. */
  start?: number;
  end?: number;
  lines?: number;
  failure?: Failure;
  /** A record that fails the run. */
  fault?: FoundFault;
  /** Whether it stopped early, since a `take` was full. */
  isSatisfied?: boolean;
  badRows: number;
  firstBad?: FoundFault;
  /** The first of each kind. */
  doubts?: (Omit<FoundFault, 'fault'> & { doubt: Doubt })[];
  emptyRows: number;
  emittedInWasm: number[];
  metrics?: MetricUpdates;
  spilledBytes: number;
  /** By the id of each exchange: what it has put in. */
  sent: Map<number, SentSummary>;
  /** The size and the checksum of each frame for the driver. */
  frames: [bytes: number, checksum: number][];
  /** By step id: the columns that it made a write's lines for. */
  names: Map<number, readonly string[]>;
  /** The known objects that its elements refer to. */
  used: Set<number>;
}

export interface SentSummary extends Pick<Sent, 'bytes' | 'digest'> {
  /** For a sort, a batch of `Sample`s. */
  samples: Batch | undefined;
}

/** A frame's channel, if that is not the id of an exchange. The Python side has the same numbers. */
export const [TO_DRIVER, REPORT] = [-1, -2];
