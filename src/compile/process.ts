// The compiler's own process. It ends when its parent lets go of it.

import asc from 'assemblyscript/asc';
import type { Reply, Request } from './compiler.js';

/** V8 optimises the result itself. Binaryen's passes would only take time. */
const OPTIONS =
  '--runtime stub --enable simd --noAssert --importMemory --noExportMemory --use abort= --disableWarning 112 --disableWarning 201 --noColors';

async function compile({ id, files }: Request): Promise<Reply> {
  let code: Uint8Array | undefined;
  const stderr = asc.createMemoryStream();
  const { error } = await asc.main(['stage.ts', '--outFile', 'stage.wasm', ...OPTIONS.split(' ')], {
    stderr,
    readFile: (name) => (Object.hasOwn(files, name) ? files[name]! : null),
    writeFile: (_, content) => void (code = content as Uint8Array),
    listFiles: () => [],
  });
  return error || !code ? { id, failure: stderr.toString() || String(error) } : { id, code };
}

let previous = Promise.resolve();
process.on('disconnect', () => process.exit());
process.on('message', (request: Request) => {
  previous = previous.then(async () => void process.send!(await compile(request)));
});
