import { TEXT, checkOptions } from '../core/check.js';
import * as files from './file-steps.js';
import type { Sink, Source } from './types.js';

export interface TextReadOptions extends files.ReadOptions {
  /** What ends a record, in place of a line end. `skipLines` then counts such records. */
  delimiter?: string;
}

export interface TextWriteOptions extends files.WriteOptions {
  /** A first line for every file. */
  header?: string;
}

export const TextIO = {
  /** The lines of files, blank ones too. A line ends at LF, CRLF or CR. */
  read(source: files.FileSource, options: TextReadOptions = {}): Source<string> {
    checkOptions('TextIO.read', options, {
      delimiter: [
        'text that is not empty',
        (value) => typeof value === 'string' && value !== '' && value.isWellFormed(),
      ],
      ...files.READ_RULES,
    });
    const common = files.commonFormat(options);
    return files.readStep('TextIO.read', source, {
      ...common,
      kind: 'text',
      separator: options.delimiter,
      onBadRow: 'fail',
    });
  },

  /** One line per element. The files appear only when the run has succeeded. */
  write<T>(prefix: files.FileTarget, options: TextWriteOptions = {}): Sink<T> {
    checkOptions('TextIO.write', options, { ...files.WRITE_RULES, header: TEXT });
    return files.writeStep('TextIO.write', prefix, options, {
      kind: 'text',
      header: options.header,
    });
  },
};
