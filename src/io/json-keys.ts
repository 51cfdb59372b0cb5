// The order in which a JSON line has its keys, which `JSON.parse` loses for names such as "2023".

import { isIntegerName } from '../core/column-order.js';
import { isPlainObject } from '../core/keys.js';
import type { Document } from './document.js';
import { parseJsonLine } from './json.js';

const SAMPLE = { lines: 100, characters: 64 * 1024 };

/** The keys of the object that a line holds; none if it holds anything else. */
export function keysAsWritten(line: string): string[] {
  const value = parseJsonLine(line);
  if (typeof value !== 'object' || value === null || !isPlainObject(value)) return [];
  const parsed = Object.keys(value);
  if (!isIntegerName(parsed[0] ?? '')) return parsed;
  const keys = new Set<string>();
  for (let at = 0, depth = 0, isKey = true; at < line.length; at++) {
    const character = line[at];
    if (character === '{' || character === '[') depth++;
    else if (character === '}' || character === ']') depth--;
    else if (character === ',' && depth === 1) isKey = true;
    else if (character === '"') {
      const start = at++;
      while (line[at] !== '"') at += line[at] === '\\' ? 2 : 1;
      if (isKey) keys.add(JSON.parse(line.slice(start, at + 1)) as string);
      isKey = false;
    }
  }
  return [...keys];
}

/** The keys of a file's first lines. A stream gives only those of one, since the next may be long in coming. */
export async function firstKeys(document: Document): Promise<string[]> {
  const keys = new Set<string>();
  let lines = document.location.once ? 1 : SAMPLE.lines;
  let { characters } = SAMPLE;
  for await (const records of document.records()) {
    for (const { text } of records.filter((record) => record.text.trim() !== '')) {
      for (const key of keysAsWritten(text)) keys.add(key);
      if (--lines === 0 || (characters -= text.length) <= 0) return [...keys];
    }
  }
  return [...keys];
}
