import { checkOptions, oneOf } from '../core/check.js';
import * as files from './file-steps.js';
import type { Sink, Source } from './types.js';

export interface JsonReadOptions extends files.ReadOptions {
  /** What becomes of a line that is not JSON. */
  onBadRow?: 'fail' | 'skip';
}

export type JsonWriteOptions = files.WriteOptions;

export const JsonIO = {
  /** JSON Lines: a value for each line that is not blank. `T` is asserted, not checked. */
  read<T = unknown>(source: files.FileSource, options: JsonReadOptions = {}): Source<T> {
    checkOptions('JsonIO.read', options, { onBadRow: oneOf('fail', 'skip'), ...files.READ_RULES });
    const { onBadRow = 'fail' } = options;
    return files.readStep('JsonIO.read', source, {
      ...files.commonFormat(options),
      kind: 'json',
      onBadRow,
    });
  },

  /** One line of JSON per element. The files appear only when the run has succeeded. */
  write<T>(prefix: files.FileTarget, options: JsonWriteOptions = {}): Sink<T> {
    checkOptions('JsonIO.write', options, files.WRITE_RULES);
    return files.writeStep('JsonIO.write', prefix, options, { kind: 'json' }, '.jsonl');
  },
};
