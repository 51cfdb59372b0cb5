// Cuts a stage's source into tasks.

import { MIB } from '../../../core/memory.js';
import type { Document } from '../../../io/document.js';
import type { Position } from '../../../io/lines.js';
import type { Location } from '../../../io/locations.js';
import { openPlain } from '../../../io/plain-file.js';
import { openLater, type Reading } from '../../../io/reading.js';
import type { Scope } from '../../../io/scope.js';
import type { Slice } from '../../../kernel/batches.js';
import type { TableSource } from '../../../plan/stage.js';
import { SourceSplitter, bytesOf, sizeOf, type SharedSource } from '../../threads/partitions.js';
import type { Part, RangePart, Task } from '../task.js';

/** A task costs a few tenths of a second to start. Less than this is not worth a core of its own. */
const LEAST_TASK_BYTES = 4 * MIB;
/** What travels in a task's own description must stay well under Spark's limit for a message. */
const MOST_CARRIED_BYTES = 16 * MIB;
/** What opening one more file counts as, and what a compressed byte does. */
const FILE_BYTES = 4096;
const EXPANSION = 4;

export interface TaskSplit extends Task {
  /** Of files, as they are stored. */
  storedBytes: number;
}

export interface Sizing {
  cores: number;
  partitionBytes: number | undefined;
  /** The most for one task, unless `partitionBytes` is more. */
  mostBytes: number;
}

/** Whole rounds of the cluster's cores, so that none idles in the last. */
export function taskCount(
  bytes: number,
  { cores, partitionBytes = LEAST_TASK_BYTES, mostBytes }: Sizing,
): number {
  const rounds = Math.ceil(bytes / Math.max(mostBytes, partitionBytes) / cores);
  return Math.max(1, Math.min(rounds * cores, Math.ceil(bytes / partitionBytes)));
}

function rangeOf(
  stored: RangePart['stored'],
  layout: RangePart['layout'],
  { offset, line }: Position,
  size: number,
): RangePart {
  return {
    kind: 'range',
    stored,
    layout,
    start: offset,
    limit: size,
    line,
    follows: false,
    isGuess: false,
  };
}

/** Fills one task after another. */
class Filler {
  readonly splits: TaskSplit[] = [];
  readonly size: number;
  #room = 0;

  constructor(bytes: number, sizing: Sizing) {
    this.size = Math.max(1, Math.ceil(bytes / taskCount(bytes, sizing)));
  }

  /** In the task that the next part will be in. */
  get room(): number {
    return this.#room > 0 ? this.#room : this.size;
  }

  add(part: Part, bytes: number, storedBytes = 0): void {
    if (this.#room <= 0) this.splits.push({ parts: [], storedBytes: 0 });
    this.#room = this.room - bytes;
    this.splits.at(-1)!.parts.push(part);
    this.splits.at(-1)!.storedBytes += storedBytes;
  }

  /** Cuts a whole file's records. */
  addRanges(whole: RangePart): void {
    for (let { start } = whole; start < whole.limit;) {
      const limit = Math.min(whole.limit, start + this.room);
      const follows = start > whole.start;
      const part = {
        ...whole,
        start,
        limit,
        follows,
        isGuess: follows,
        line: follows ? undefined : whole.line,
      };
      this.add(part, limit - start, limit - (follows ? start : 0));
      start = limit;
    }
  }
}

/** Opens a file here if it might be cut. The task that gets any other does so itself. */
async function openIfLarge(
  reading: Reading,
  index: number,
  taskBytes: number,
  scope: Scope,
): Promise<Document | undefined> {
  const { file, size = Infinity } = reading.locations[index]!;
  const opened = reading.documents[index];
  if (opened || size <= taskBytes || (file && !openPlain(file, reading.format))) return opened;
  // It is not kept, since it holds the top of the file.
  return openLater(reading.locations[index]!, reading.format, reading.first?.layout, scope);
}

function weightOf({ size = 0, name }: Location): number {
  return Math.max(FILE_BYTES, /\.(?:gz|zst)$/i.test(name) ? size * EXPANSION : size);
}

async function splitFiles(reading: Reading, sizing: Sizing, scope: Scope): Promise<TaskSplit[]> {
  const { locations } = reading;
  const files = [];
  const roughly = new Filler(reading.bytesTotal, sizing).size;
  for (const [index, location] of locations.entries()) {
    const document = await openIfLarge(reading, index, roughly, scope);
    files.push({ location, layout: document?.layout, data: await document?.dataIfPlain() });
    await scope.pacer.pause();
  }
  const filler = new Filler(
    files.reduce(
      (sum, { location, data }) => sum + (data ? location.size! - data.offset : weightOf(location)),
      0,
    ),
    sizing,
  );
  for (const { location, layout, data } of files) {
    const [stored, size = 0] = [location.file ?? location.remote!, location.size];
    if (data) filler.addRanges(rangeOf(stored, layout, data, size));
    else filler.add({ kind: 'whole', stored, layout }, weightOf(location), size);
  }
  return filler.splits;
}

/** Only this process can read a stream, so its blocks go with the tasks. */
async function splitStreams(
  reading: Reading,
  sizing: Sizing,
  check: (bytes: number) => void,
): Promise<TaskSplit[]> {
  const { inputs } = reading;
  for (let [counted, bytes] = [0, 0]; !reading.isComplete; check(bytes)) {
    await reading.loadMore();
    while (counted < inputs.length) bytes += inputs[counted++]!.file.bytes?.length ?? 0;
  }
  const filler = new Filler(
    inputs.reduce((sum, { file, data }) => sum + file.size - data.offset, 0),
    { ...sizing, mostBytes: MOST_CARRIED_BYTES },
  );
  for (const { file, data, layout } of inputs) {
    if (file.bytes) filler.add(rangeOf(file, layout, data, file.size), file.size);
    else filler.addRanges(rangeOf(file, layout, data, file.size));
  }
  return filler.splits;
}

/** A task takes the row groups that start in its span. */
function splitParquet({ table }: TableSource, sizing: Sizing): TaskSplit[] {
  const filler = new Filler(
    table.files.reduce((sum, { stored }) => sum + stored!.size * EXPANSION, 0),
    sizing,
  );
  for (const { stored, rows } of table.files) {
    const rowBytes = (stored!.size * EXPANSION) / rows;
    for (let start = 0; start < rows;) {
      const count = Math.min(rows - start, Math.ceil(filler.room / rowBytes));
      filler.add(
        { kind: 'rows', stored: stored!, span: [start, (start += count)] },
        count * rowBytes,
      );
    }
  }
  return filler.splits;
}

function splitValues(source: SharedSource, sizing: Sizing): TaskSplit[] {
  const filler = new Filler(sizeOf(source), {
    ...sizing,
    mostBytes: MOST_CARRIED_BYTES / EXPANSION,
  });
  const cutter = new SourceSplitter(source, filler.size);
  for (let slice = cutter.next(false); slice; slice = cutter.next(false))
    filler.add({ kind: 'slice', slice: slice as Slice }, bytesOf(slice));
  return filler.splits;
}

export async function splitSource(
  source: SharedSource,
  sizing: Sizing,
  scope: Scope,
  checkUpload: (bytes: number) => void,
): Promise<TaskSplit[]> {
  if (source.kind === 'files') {
    const { reading } = source;
    return reading.locations.some(({ once }) => once)
      ? splitStreams(reading, sizing, checkUpload)
      : splitFiles(reading, sizing, scope);
  }
  if (source.kind === 'table' && source.table.files[0]?.stored) return splitParquet(source, sizing);
  checkUpload(sizeOf(source));
  return splitValues(source, sizing);
}
