// Whether the cells of a text column are numbers at heart, and which options would read them so.

import type { Spelling } from '../../core/formats.js';
import { printable } from '../../core/text.js';
import { parseCell, type CellRules } from './cells.js';
import { areCodes } from './columns.js';
import { infinityIn, isMissingMarker, looseNumber, spellingClues } from './loose.js';
import { columnOption, spellingOption } from './misfits.js';
import { SPELLINGS } from './numbers.js';

export interface Likeness {
  /** False if the column may well be text or codes. */
  isNumeric: boolean;
  /** The options that would make it numbers. */
  remedy: string;
  /** Set if every cell is a marker or, in this spelling, surely one number. */
  spelling?: Spelling;
}

/** Other cells are strays among numbers if they are this rare, and either of few kinds or rarer still. */
const STRAYS = { share: 0.25, kinds: 2, shareOfAnyKinds: 0.05 };

/** How many different numbers show that a word among them is a stray. */
const LEAST_NUMBERS = { some: 3, many: 10 };

const POSTAL_OR_PHONE =
  /(?:zip|zip ?code|(?:post|pin) ?code|\b(?:postal|plz|cep|(?:tele)?phone|tel|fax|ssn|isbn|fips))\b/;
const IDENTIFIER = /\b(?:(?:user|customer|order|product|item|geo|u)?id|code|sku)$/;
/** These may also name a quantity. */
const MAYBE_IDENTIFIER = /\b(?:key|account|mobile|serial)$/;

/** Such as 02134, 12B and 10001-2345, but not a number with a remark: <5, 12* or 100+. */
const CODE = /^(?=.*\d)[A-Za-z\d]+(?:[-/. ]+[A-Z\d]+)*$/;

function isWhole(text: string): boolean {
  return /^\+?\d+$/.test(text);
}

function haveOneWidth(texts: readonly string[]): boolean {
  return texts.every(({ length }) => length === texts[0]!.length);
}

/** Without leading zeros, only its name tells a column of codes from one of counts. */
function holdsCodes(name: string, numbers: readonly string[], strays: readonly string[]): boolean {
  if (areCodes(numbers)) return true;
  if (!numbers.every(isWhole)) return strays.some((text) => /^0\d+$/.test(text));
  if (strays.some((text) => CODE.test(text))) return true;
  const words = name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .replace(/[^a-z]+/gi, ' ')
    .trim()
    .toLowerCase();
  if (POSTAL_OR_PHONE.test(words) || IDENTIFIER.test(words)) return true;
  return numbers[0]!.length > 2 && haveOneWidth(numbers) && MAYBE_IDENTIFIER.test(words);
}

/** Whether the cells that are no numbers are exceptions. `share` is theirs, of all cells. */
function areExceptions(
  strays: readonly string[],
  share: number,
  numbers: readonly string[],
): boolean {
  if (strays.length === 0) return true;
  const hasMany = numbers.length >= LEAST_NUMBERS.many;
  // One word beside many numbers is the file's own marker, however often it comes.
  if (strays.length === 1 && hasMany) return true;
  // Such as K, 1, 2, 3.
  const mayBeLabels = numbers.every(isWhole) && haveOneWidth(numbers);
  if (!hasMany && (mayBeLabels || numbers.length < LEAST_NUMBERS.some)) return false;
  return share <= (strays.length <= STRAYS.kinds ? STRAYS.share : STRAYS.shareOfAnyKinds);
}

/** Those that read all the numbers, one for each result. Several leave the matter open. */
function spellingsOf(numbers: readonly string[], rules: CellRules): Spelling[] {
  const { decimal, thousands } = rules;
  const fitsAsItIs = (text: string): boolean =>
    parseCell('inferred', text, { ...rules, isLoose: true }) !== undefined;
  if (numbers.every(fitsAsItIs)) return [rules.takesPoint ? {} : { decimal, thousands }];
  const clues = spellingClues(numbers);
  const fitting = SPELLINGS.filter((one) =>
    clues.every((text) => looseNumber(text, one) !== undefined),
  );
  const settled = rules.isMixed ? [] : fitting.filter((one) => one.decimal === decimal);
  const byResult = new Map<string, Spelling>();
  for (const one of settled.length > 0 ? settled : fitting) {
    const result = clues.map((text) => looseNumber(text, one)).join();
    if (!byResult.has(result)) byResult.set(result, one);
  }
  return [...byResult.values()];
}

function nullValuesOption(texts: readonly string[], { nullValues }: CellRules): string {
  const all = [...nullValues, ...texts].map((text) => JSON.stringify(text));
  return `nullValues: [${printable(all.join(', '))}]`;
}

/** `cells` are trimmed, and neither empty nor null. Undefined if none is a number. */
export function likenessOf(
  name: string,
  cells: readonly string[],
  rules: CellRules,
): Likeness | undefined {
  const distinct = [...new Set(cells)];
  const markers = distinct.filter(isMissingMarker);
  const numbers: string[] = [];
  const strays: string[] = [];
  for (const text of distinct.filter((other) => !isMissingMarker(other))) {
    const isNumber = /\d/.test(text)
      ? SPELLINGS.some((one) => looseNumber(text, one) !== undefined)
      : infinityIn(text) !== undefined;
    (isNumber ? numbers : strays).push(text);
  }
  const straySet = new Set(strays);
  const declare = columnOption(name, 'number?');
  if (numbers.length === 0) {
    const areDamaged = strays.some((text) => parseCell('number', text, rules) !== undefined);
    return areDamaged ? { isNumeric: false, remedy: declare } : undefined;
  }

  const spellings = spellingsOf(numbers, rules);
  const share = cells.filter((text) => straySet.has(text)).length / cells.length;
  const hasFewKinds = strays.length <= STRAYS.kinds;
  const isNumeric = areExceptions(strays, share, numbers) && !holdsCodes(name, numbers, strays);
  const found = { isNumeric };

  const plain = (text: string): boolean =>
    spellings.some((one) => parseCell('inferred', text, { ...one, nullValues: [] }) !== undefined);
  const hasUnits = !numbers.every(plain);
  const needsLoose = (hasUnits || markers.length > 0) && !rules.isLoose;
  const loose = needsLoose ? ["infer: 'loose'"] : [];
  if (strays.length > 0 && strays.every((text) => parseCell('number', text, rules) !== undefined))
    return { ...found, remedy: [...loose, declare].join(' and ') };
  if (spellings.length === 0 || !hasFewKinds)
    return { ...found, remedy: [...loose, declare, "onBadRow: 'skip'"].join(' and ') };

  const marked = spellingClues(numbers).find((text) => /\d[.,'\s]\d/.test(text)) ?? '';
  const choices = [...new Set(spellings.map((one) => spellingOption(one, marked)))].join(' or ');
  // Loose inference finds the spelling by itself, unless the file has shown another.
  const isSpelt =
    spellings.length === 1 &&
    (numbers.every(
      (text) => parseCell('inferred', text, { ...rules, isLoose: true }) !== undefined,
    ) ||
      (needsLoose && spellings[0]!.decimal === (rules.decimal ?? spellings[0]!.decimal)));
  const options = [
    ...loose,
    ...(strays.length > 0 ? [nullValuesOption(strays, rules)] : []),
    ...(isSpelt ? [] : [choices]),
  ];
  const isOnlyMarkers =
    needsLoose && !hasUnits && options.length === 1 && markers.length <= STRAYS.kinds;
  const remedy = isOnlyMarkers
    ? `${options[0]} or ${nullValuesOption(markers, rules)}`
    : options.join(' and ');
  const isSure = isNumeric && strays.length === 0 && spellings.length === 1;
  return { ...found, remedy, ...(isSure && { spelling: spellings[0]! }) };
}
