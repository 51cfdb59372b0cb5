import { ReadError, type ErrorCode } from '../core/errors.js';
import { MAX_FIELDS } from '../core/formats.js';
import { plural } from '../core/text.js';
import type { InputFile } from './files.js';

/** What is wrong with a record, as plain data. Its line is added late: counting lines costs time. */
export interface Fault {
  code: ErrorCode;
  reason: string;
  advice: string;
  column?: string;
  text?: string;
}

export function faultAt(
  fault: Fault,
  { name, encoding = 'utf-8' }: InputFile,
  line: number,
): ReadError {
  const { code, advice, ...details } = fault;
  if (code === 'INVALID_ENCODING')
    details.reason += encoding.replace(/^utf.*/, (utf) => utf.toUpperCase());
  return new ReadError(code, { file: name, line, ...details }, advice);
}

export const UNCLOSED_QUOTE: Fault = {
  code: 'UNCLOSED_QUOTE',
  reason: 'a quote opened in this record is never closed',
  advice:
    'Close it, or double it ("") inside a quoted field. The file may also have been cut short. ' +
    "If quotes are plain text in it, pass quote: '', and if a backslash escapes them, escape: '\\\\'.",
};

/** `faultAt` adds the encoding. */
export const NOT_UTF8: Fault = {
  code: 'INVALID_ENCODING',
  reason: 'the bytes here are not valid ',
  advice:
    "If the file is in another encoding, name it, as in encoding: 'windows-1252', 'windows-1251' or " +
    "'shift_jis'. Otherwise it is damaged, or mixes encodings.",
};

export const TOO_MANY_FIELDS: Fault = {
  code: 'RECORD_TOO_LARGE',
  reason: `the record has more than ${plural(MAX_FIELDS, 'field')}`,
  advice: 'Check that the file is CSV and has line ends, or pass the right delimiter.',
};

export function recordTooLong(maxRecordBytes: number, quoting: boolean): Fault {
  return {
    code: 'RECORD_TOO_LARGE',
    reason: `the record is longer than ${plural(maxRecordBytes, 'byte')}`,
    advice: `${quoting ? "Look for a quote that is never closed, pass quote: '' if quotes are plain text" : 'Check the line ends'}, or raise maxRecordBytes.`,
  };
}
