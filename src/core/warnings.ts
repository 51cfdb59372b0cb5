/** Codes are stable across releases, which may add more; message text is not. */
export type WarningCode =
  | 'BAD_ROWS_SKIPPED'
  | 'UNCERTAIN_HEADER'
  | 'UNCERTAIN_DECIMAL'
  | 'TOTALS_ROW'
  | 'SURPLUS_FIELDS'
  | 'LITERAL_QUOTES'
  | 'GUESSED_ENCODING'
  | 'NUMBERS_AS_TEXT'
  | 'JOIN_KEY_KINDS'
  | 'JOIN_NULL_KEYS'
  | 'FORMULAS_ESCAPED'
  | 'STALE_SHARDS'
  | 'SINK_NOT_CLOSED'
  | 'NO_WEBASSEMBLY';

/** A doubt about a run's result. The message names the place, the cause and the option that settles it. */
export interface PipelineWarning {
  code: WarningCode;
  message: string;
}

/** The warnings of one run. Each is also a process warning. */
export class Warnings {
  readonly list: PipelineWarning[] = [];
  readonly #subjects = new Set<string>();

  /** Whether a warning about this subject has been given, so that a costly check can be skipped. */
  has(code: WarningCode, subject = ''): boolean {
    return this.#subjects.has(`${code} ${subject}`);
  }

  /** Keeps only the first warning of a code about one subject, which by default is its message. */
  add(code: WarningCode, message: string, subject = message): void {
    if (this.has(code, subject)) return;
    this.#subjects.add(`${code} ${subject}`);
    this.list.push({ code, message });
    process.emitWarning(message, 'BeamfuseWarning');
  }
}
