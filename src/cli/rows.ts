// What readers give, queries change and writers take.

import type { PCollection } from '../api/pcollection.js';
import type { Pipeline } from '../api/pipeline.js';
import type { CellType } from '../core/formats.js';
import type { InputValues } from './commands.js';
import type { TextNumbers } from './text-numbers.js';

export type Row = Record<string, unknown>;

export interface Field {
  name: string;
  /** Any cell may also be null. With no type, it may be any value. */
  type?: CellType | undefined;
  /** Set if it is text that holds numbers. */
  textNumbers?: TextNumbers | undefined;
}

export interface Rows {
  rows: PCollection<Row>;
  fields: readonly Field[];
  /** The fields come from a sample: a row may lack some, and have others. */
  isSampled?: boolean;
}

export interface Input extends Rows {
  /** What `describe` says of the file, as labels and texts. */
  facts: [label: string, text: string][];
  /** For a name that is not among the fields. */
  advice?: string | undefined;
}

export interface ReadRequest {
  files: string[];
  values: InputValues;
  pipeline: Pipeline;
  /** False for a column that the command surely does not look at. */
  mayUse: (name: string) => boolean;
}
