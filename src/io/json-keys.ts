// The order in which a JSON line has its keys, which `JSON.parse` loses for names such as "2023".

import { isIntegerName } from '../core/column-order.js';
import { isPlainObject } from '../core/keys.js';
import { parseJsonLine } from './json.js';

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
