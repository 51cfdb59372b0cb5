import { ReadError, type ErrorCode } from '../core/errors.js';
import { MAX_FIELDS } from '../core/formats.js';
import { plural } from '../core/text.js';

/** What is wrong with a record, as plain data. Its line is added late: counting lines costs time. */
export interface Fault {
  code: ErrorCode;
  reason: string;
  advice: string;
  column?: string;
  text?: string;
}

export function faultAt(
  { code, advice, ...details }: Fault,
  file: string,
  line: number,
): ReadError {
  return new ReadError(code, { file, line, ...details }, advice);
}

export const UNCLOSED_QUOTE: Fault = {
  code: 'UNCLOSED_QUOTE',
  reason: 'a quote opened in this record is never closed',
  advice:
    'Close it, or double it ("") inside a quoted field. The file may also have been cut short.',
};

export const NOT_UTF8: Fault = {
  code: 'INVALID_ENCODING',
  reason:
    'the bytes here are not valid UTF-8, so the file may be in an encoding such as Windows-1252',
  advice: 'Save it as UTF-8 ("CSV UTF-8" in Excel), or convert it with iconv.',
};

export const TOO_MANY_FIELDS: Fault = {
  code: 'RECORD_TOO_LARGE',
  reason: `the record has more than ${plural(MAX_FIELDS, 'field')}`,
  advice: 'Check that the file is CSV and has line ends.',
};

export function recordTooLong(maxRecordBytes: number, quoting: boolean): Fault {
  return {
    code: 'RECORD_TOO_LARGE',
    reason: `the record is longer than ${plural(maxRecordBytes, 'byte')}`,
    advice: `${quoting ? 'Look for a quote that is never closed' : 'Check the line ends'}, or raise maxRecordBytes.`,
  };
}
