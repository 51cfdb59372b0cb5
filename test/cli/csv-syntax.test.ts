import { expect, test } from 'vitest';
import { beamfuse, query } from './support.js';

test.each([
  ['a\tb\n"x\t1\ny"\t2\n', "--quote ''", ['--quote', '']],
  ['a,b\n1,\n2,x,\n', '--surplusFields drop', ['--surplusFields', 'drop']],
  ['a,b\nx,1,2\ny,3,4\n', '--rowNames', ['--rowNames']],
])('the warning about %j names the flag that silences it', async (input, advice, flags) => {
  const { stdout, stderr } = await beamfuse(['query'], { input });
  expect(stderr).toContain(advice);
  expect(await beamfuse(['query', ...flags], { input })).toEqual({ code: 0, stdout, stderr: '' });
});

test('spaces are skipped when asked, and describe says when that was detected', async () => {
  expect(await query('a, b\n1, x\n', '--skipInitialSpace')).toEqual(['a,b', '1,x']);
  const { stdout } = await beamfuse(['describe'], { input: 'a, b\nx, "y, z"\n' });
  expect(stdout).toContain('delimiter ",", skipInitialSpace');
});
