import { TEXT, checkOptions } from '../core/check.js';
import { DEFAULT_MAX_RECORD_BYTES } from '../core/formats.js';
import {
  READ_RULES,
  WRITE_RULES,
  readStep,
  writeStep,
  type FileSource,
  type ReadOptions,
  type WriteOptions,
} from './file-steps.js';
import type { Sink, Source } from './types.js';

export type TextReadOptions = ReadOptions;

export interface TextWriteOptions extends WriteOptions {
  /** A first line for every file. */
  header?: string;
}

export const TextIO = {
  /** The lines of UTF-8 files, blank ones too. A line ends at LF, CRLF or CR. */
  read(source: FileSource, options: TextReadOptions = {}): Source<string> {
    checkOptions('TextIO.read', options, READ_RULES);
    const { skipLines = 0, maxRecordBytes = DEFAULT_MAX_RECORD_BYTES } = options;
    return readStep('TextIO.read', source, { kind: 'text', skipLines, maxRecordBytes });
  },

  /** One line per element. The files appear only when the run has succeeded. */
  write<T>(prefix: string | URL, options: TextWriteOptions = {}): Sink<T> {
    checkOptions('TextIO.write', options, { ...WRITE_RULES, header: TEXT });
    return writeStep('TextIO.write', prefix, options, { kind: 'text', header: options.header });
  },
};
