// Bundles src/ into dist/. Node takes longer to load a hundred small modules than to run a small job,
// on every thread, and longer to load an ES module than a CommonJS one.

import { copyFileSync, cpSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { writeBytecode } from './bytecode.js';
import { ROOT } from './shell.js';

/** Nearly every run needs these, and they load faster with the rest. Each has its licence's file. */
const INLINED = new Map([
  ['acorn', 'LICENSE'],
  ['eslint-scope', 'LICENSE'],
  ['estraverse', 'LICENSE.BSD'],
  ['tinyqueue', 'LICENSE'],
]);

/**
 * These and their dependencies are ES modules, which Jest cannot `require`. They go into the
 * library's files that load on demand.
 */
const INLINED_FOR_JEST = [
  '@uwdata/flechette',
  '@uwdata/wk-geojson',
  'hyparquet',
  'hyparquet-compressors',
  'hyparquet-writer',
  'hysnappy',
];

const BUNDLED_IN =
  'beamfuse cannot be bundled, since it loads its workers and WebAssembly from its own folder. ' +
  "Mark it as external (for esbuild, --external:beamfuse or external: ['beamfuse']), and install it beside the bundle.";

/**
 * @param {string} name
 * @param {string} text
 * @returns {void}
 */
function write(name, text) {
  writeFileSync(join(ROOT, 'dist', name), text);
}

/**
 * @param {Record<string, string>} input
 * @param {'cjs' | 'esm'} format
 * @returns {Promise<import('rolldown').RolldownOutput>}
 */
function bundleAs(input, format) {
  const fileNames = format === 'cjs' ? '[name].cjs' : '[name].js';
  const inlined = [...INLINED.keys(), ...(format === 'cjs' ? INLINED_FOR_JEST : [])];
  return build({
    cwd: ROOT,
    input,
    platform: 'node',
    transform: { target: 'node20.19' },
    external: (id) =>
      !id.startsWith('.') &&
      !isAbsolute(id) &&
      !inlined.some((name) => `${id}/`.startsWith(`${name}/`)),
    output: {
      dir: 'dist',
      format,
      exports: 'auto',
      strict: true,
      comments: false,
      // One character beyond ASCII makes a file slow to decode, and twice as large in memory.
      minify: {
        compress: false,
        mangle: false,
        codegen: { removeWhitespace: false, asciiOnly: true },
      },
      entryFileNames: fileNames,
      chunkFileNames: format === 'cjs' ? fileNames : `cli/${fileNames}`,
    },
  });
}

/** What generated code may import. */
function writeKernelLibrary() {
  const inline = readdirSync(join(ROOT, 'assembly/inline')).map((name) => `inline/${name}`);
  const library = ['layout.ts', 'bytes.ts', ...inline].map((name) => [
    name,
    readFileSync(join(ROOT, 'assembly', name), 'utf8'),
  ]);
  write('library.json', JSON.stringify(Object.fromEntries(library)));
}

/**
 * `import` and `require` share one copy of the code, which a bundler cannot see from either.
 * @param {string[]} names
 * @returns {void}
 */
function writeEntries(names) {
  const refusal = `throw new Error(${JSON.stringify(BUNDLED_IN)})`;
  write(
    'index.cjs',
    `const path = './load.cjs';
if (typeof module.require !== 'function') ${refusal};
module.exports = module.require(path).load('./beamfuse.cjs');
`,
  );
  write('worker.cjs', "module.exports = require('./load.cjs').load('./tasks.cjs');\n");
  // Any Node can parse this much.
  write(
    'spark-task.cjs',
    `var version = process.versions.node.split('.');
if (version[0] * 1000 + Number(version[1]) < 20019) {
  console.error('beamfuse needs Node 20.19 or later, and this is ' + process.version + '.');
  process.exit(1);
}
require('./load.cjs').load('./executor.cjs');
`,
  );
  write(
    'index.js',
    `import { createRequire } from 'node:module';
let load;
try {
  load = createRequire(import.meta.url);
  load.resolve('./beamfuse.cjs');
} catch {
  ${refusal};
}
export const { ${names.join(', ')} } = load('./load.cjs').load('./beamfuse.cjs');
`,
  );
}

/** @returns {Promise<void>} */
export async function bundle() {
  const { output } = await bundleAs(
    {
      beamfuse: './src/index.ts',
      tasks: './src/runners/threads/worker.ts',
      executor: './src/runners/spark/executor/main.ts',
    },
    'cjs',
  );
  // These await at their top level. Bundled apart, they do not split the library into more files.
  await bundleAs(
    {
      compiler: './src/compile/process.ts',
      cli: './src/cli/main.ts',
      'cli-preload': './src/cli/run/preload.ts',
      'cli-hooks': './src/cli/run/hooks.ts',
    },
    'esm',
  );
  writeEntries(output[0].exports);
  writeKernelLibrary();
  writeBytecode(output.map(({ fileName }) => fileName));
  cpSync(join(ROOT, 'src/runners/spark/python'), join(ROOT, 'dist/spark'), { recursive: true });
  for (const name of [...INLINED.keys(), ...INLINED_FOR_JEST]) {
    const licence = join(ROOT, 'node_modules', name, INLINED.get(name) ?? 'LICENSE');
    copyFileSync(licence, join(ROOT, 'dist', `${basename(name)}.LICENSE`));
  }
}
