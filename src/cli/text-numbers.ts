// Columns of text that hold numbers. A sort or an aggregate of one takes the numbers.

import type { Spelling } from '../core/formats.js';
import { quote } from '../core/text.js';
import { looseNumber } from '../io/csv/loose.js';
import {
  findTextColumns,
  numbersAsTextWarning,
  suspectColumns,
  type TextColumn,
} from '../io/csv/numbers-as-text.js';
import { columnOption } from '../io/csv/misfits.js';
import type { Reading } from '../io/reading.js';
import { inFlags } from './failure.js';

/** For generated code, which knows it by this name. */
export function numberIn(cell: string | null, column: string, spelling: Spelling): number | null {
  const number = cell === null ? null : looseNumber(cell, spelling);
  if (number !== undefined) return number;
  throw new Error(
    `column ${quote(column)} starts with numbers, but holds ${quote(cell!)}. ` +
      inFlags(
        `If that stands for a missing value, list it in nullValues. For text, pass ${columnOption(column, 'string?')}.`,
      ),
  );
}

/** One such column, and what a command does with it. */
export class TextNumbers {
  /** Whether a flag names it, and whether an expression computes with its text. */
  isNamed = false;
  isComputedWith = false;
  #isConverted = false;
  readonly #column: TextColumn;

  constructor(column: TextColumn) {
    this.#column = column;
  }

  /** The code of the number in `cell`. Undefined if the file leaves open what that is. */
  converted(cell: string): string | undefined {
    const { name, spelling } = this.#column;
    this.isNamed = true;
    if (!spelling) return undefined;
    this.#isConverted = true;
    return `numberIn(${cell}, ${JSON.stringify(name)}, ${JSON.stringify(spelling)})`;
  }

  /** What to tell the user, once the query has been built. */
  get warning(): string | undefined {
    const { cause, remedy } = this.#column;
    if (!this.#isConverted) return this.isNamed ? numbersAsTextWarning(this.#column) : undefined;
    const rest = this.isComputedWith ? 'Other expressions still get text. ' : '';
    return (
      `${cause}, so the column is read as text. Sorts and aggregates of it take its numbers, ` +
      `with missing-value markers as null. ${rest}Pass ${remedy} to read numbers throughout.`
    );
  }
}

/** By name. Only the columns that the command may use are examined, since that can take a search. */
export async function findTextNumbers(
  reading: Reading,
  mayUse: (name: string) => boolean,
): Promise<Map<string, TextNumbers>> {
  const columns = await findTextColumns(reading, (await suspectColumns(reading)).filter(mayUse));
  return new Map(
    columns
      .filter(({ isNumeric }) => isNumeric)
      .map((column) => [column.name, new TextNumbers(column)]),
  );
}
