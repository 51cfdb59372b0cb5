// What the driver and a task tell each other, as plain data.

import type { Heap } from '../../closure/heap.js';
import type { ReadFormat } from '../../core/formats.js';
import type { Step, ViewSpec } from '../../core/graph.js';
import type { KeysSeen } from '../../core/join-keys.js';
import type { MetricUpdates } from '../../core/metrics.js';
import type { EngineOptions } from '../../core/options.js';
import type { TableColumn } from '../../core/tables.js';
import type { CsvLayout } from '../../io/csv/layout.js';
import type { Doubt } from '../../io/csv/doubts.js';
import type { Fault } from '../../io/faults.js';
import type { InputFile } from '../../io/files.js';
import type { RemoteFile } from '../../io/locations.js';
import type { RowSpan } from '../../io/tables/table.js';
import type { Lines } from '../../io/write/lines.js';
import type { Slice } from '../../kernel/batches.js';
import type { CompiledProgram, Program } from '../../kernel/program.js';
import type { Failure } from '../threads/failure.js';

export interface RemoteStep extends Omit<Step, 'functions' | 'coder'> {
  /** If so, the task only passes its elements on. */
  isOnDriver: boolean;
  /** Whether its DoFn keeps state within a bundle, which each task then is. */
  isBundled: boolean;
  /** The name of the step that its elements come from. */
  origin: string;
  /** By its number among the known objects. */
  coder: number | undefined;
}

export interface RemoteStage {
  stepCount: number;
  root: number;
  /** The root is among them. */
  steps: RemoteStep[];
  isShuffled: boolean;
  format: ReadFormat | undefined;
  /** That of the file which the columns came from. */
  firstLayout: CsvLayout | undefined;
  columns: TableColumn[] | undefined;
  program: Program | undefined;
  compiled: (Omit<CompiledProgram, 'module'> & { bytes: Uint8Array }) | undefined;
  heap: Heap;
  /** The heap's nodes that an element may refer to, with the numbers that they have in the whole run. */
  known: [node: number, id: number][];
  /** For each node that is watched: a step that captures it, and under what name. */
  captured: Map<number, [step: string, name: string]>;
  views: { spec: ViewSpec; blocks: Uint8Array[] }[];
  options: Record<string, unknown>;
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

export interface Report {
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
  emittedInJs: number[];
  emittedInWasm: number[];
  metrics?: MetricUpdates;
  /** Set if the stage begins with a join's groups. */
  joinKeys?: KeysSeen | undefined;
  spilledBytes: number;
  /** By the id of each exchange: what it has put in. */
  sent: Map<number, Consignment>;
  /** The size and the checksum of each frame for the driver. */
  frames: [bytes: number, checksum: number][];
  /** By step id: the columns that it made a write's lines for. */
  names: Map<number, readonly string[]>;
  /** The known objects that its elements refer to. */
  used: Set<number>;
}

export interface Consignment {
  bytes: number;
  /** Of the number of entries and of where each goes. Another attempt must give the same. */
  digest: string;
}

/** A frame for the driver. */
export type Delivery = { block: Uint8Array } | { step: number; lines: Lines };

/** A frame's channel, if that is not the id of an exchange. The Python side has the same numbers. */
export const [TO_DRIVER, REPORT] = [-1, -2];
