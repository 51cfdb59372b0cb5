import { afterEach, beforeEach, vi } from 'vitest';
import { CsvIO, Pipeline, type PipelineOptions } from '../../src/index.js';
import { file, folder } from './index.js';

/** Keeps the warnings of a file's tests off standard error. */
export function muteWarnings(): void {
  beforeEach(() => void vi.spyOn(process, 'emitWarning').mockImplementation(() => undefined));
  afterEach(() => void vi.restoreAllMocks());
}

/** Reads a file with this content, or several, and gives each warning as "CODE message". */
export function csvReader(options: PipelineOptions) {
  return async (content: string | Uint8Array | string[], csv: object = {}) => {
    const inside = folder();
    const paths = [content].flat().map((one, i) => file(one, `${i}.csv`, inside));
    const { elements, result } = await Pipeline.create(options)
      .apply(CsvIO.read(paths, csv))
      .toArrayWithResult();
    const warnings = result.warnings.map(({ code, message }) => `${code} ${message}`);
    return { rows: elements, warnings };
  };
}
