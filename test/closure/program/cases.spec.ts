import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCases } from './cases.js';

test('runs the cases, for tools.test.ts to judge', async () => {
  const outcomes = await runCases();
  writeFileSync('outcomes.json', JSON.stringify(outcomes));
  expect(outcomes).toHaveProperty('imports');
});
