import { expect, test } from 'vitest';
import { JsonIO, Pipeline } from '../../src/index.js';
import { failure, file } from '../support/index.js';

test.each([
  ['{"a": NaN}', 'Write null'],
  ['{"a":[1,-Infinity]}', 'Write null'],
  ['// exported today', 'skipLines'],
  ['```jsonl', 'code fences'],
])('the line %s is refused with its cause', async (line, advice) => {
  const rows = Pipeline.create().apply(JsonIO.read(file(`${line}\n{"a":1}\n`)));
  expect((await failure(rows.toArray())).message).toContain(advice);
});
