import { cpSync, existsSync, readFileSync, readdirSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROOT, TRIPS, file, folder } from '../support/index.js';
import { install, output, pack, shell, tool } from './support.js';

const INSTALL_MS = 600_000;
const NAMES = '{ CsvIO, Mean, Pipeline, ReadError }';

/** The README's job, kept up until the workers have had a share, and then an error. */
const JOB = `
async function main() {
  const columns = { PULocationID: 'integer', trip_distance: 'number', total_amount: 'number' } /* as const */;
  const least = Number('0');
  const costs = Pipeline.create({ workers: 2, partitionBytes: 512 })
    .apply(CsvIO.read('trips.csv', { columns }))
    .filter((t) => t.trip_distance > least)
    .map((t) => ({ key: t.PULocationID, value: t.total_amount / t.trip_distance }))
    .apply(Mean.perKey());
  let run = await costs.toArrayWithResult();
  while (/ 0 on workers/.test(String(run.result.plan))) run = await costs.toArrayWithResult();
  const bad = Pipeline.create().apply(CsvIO.read('trips.csv', { columns: { total_amount: 'boolean' } }));
  console.log(JSON.stringify({
    zones: run.elements.length,
    backends: [...new Set(run.result.plan.steps.map((step) => step.backend))],
    error: await bad.toArray().catch((error) => error instanceof ReadError && error.code),
  }));
}
void main();`;

const ESM = `import ${NAMES} from 'beamfuse';${JOB}`;
const TYPED = `${ESM.replace('/* as const */', 'as const')}
// @ts-expect-error A number is no string.
export const typed = () => Pipeline.create().apply(CsvIO.read('a', { columns: { n: 'number' } })).map((r) => r.n.length);`;

const rows = readFileSync(TRIPS, 'utf8')
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split(','));
const zones = new Set(rows.filter((cells) => Number(cells[4]) > 0).map((cells) => cells[7])).size;

async function expectJob(command: string, project: string) {
  expect(JSON.parse(await output(command, project))).toEqual({
    zones,
    backends: ['wasm'],
    error: 'BAD_ROW',
  });
}

/** A repository of the working tree, with nothing built. */
async function repository(): Promise<string> {
  const copy = folder();
  const filter = (path: string) =>
    !/(^|[\\/])(node_modules|dist|build|generated|\.git)$/.test(relative(ROOT, path));
  cpSync(ROOT, copy, { recursive: true, filter });
  await output(
    'git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm copy',
    copy,
  );
  return `git+${pathToFileURL(copy).href}`;
}

let tarball: string;
beforeAll(async () => void (tarball = await pack()), INSTALL_MS);

test('publint and attw find no fault', async () => {
  expect(await output(`${tool('publint')} --strict "${tarball}"`, ROOT)).toContain('All good');
  expect(await output(`${tool('attw')} "${tarball}"`, ROOT)).toContain('No problems found');
});

describe.each([
  ['a tarball, without optional packages', () => install(tarball, '--omit=optional'), false],
  ['a git URL', async () => install(await repository()), true],
])('installed from %s', (_, installIt, hasCompiler) => {
  let project: string;
  beforeAll(async () => {
    project = await installIt();
    file(ESM, 'job.mjs', project);
    file(`const ${NAMES} = require('beamfuse');${JOB}`, 'job.cjs', project);
    for (const name of ['typed.mts', 'typed.cts']) file(TYPED, name, project);
  }, INSTALL_MS);

  test.each(['job.mjs', 'job.cjs'])('%s runs', (name) => expectJob(`node ${name}`, project));

  test.each(['typed.mts', 'typed.cts'])('%s runs under tsx', (name) =>
    expectJob(`${tool('tsx')} ${name}`, project),
  );

  test("the types are whole without Node's own, and what tsc emits runs", async () => {
    const compilerOptions = {
      strict: true,
      module: 'node16',
      target: 'es2022',
      types: [],
      outDir: 'out',
    };
    file(JSON.stringify({ compilerOptions, include: ['typed.*'] }), 'tsconfig.json', project);
    await output(tool('tsc'), project);
    await expectJob('node out/typed.mjs', project);
    await expectJob('node out/typed.cjs', project);
  });

  test('it runs inside a worker thread', () => {
    file("new (require('node:worker_threads').Worker)('./job.mjs');", 'host.cjs', project);
    return expectJob('node host.cjs', project);
  });

  test('import and require give the same objects', async () => {
    const source = `const required = require('beamfuse');
      import('beamfuse').then((imported) => console.log(Object.keys(required).filter((name) => imported[name] !== required[name]).length, Object.keys(imported).length > 50));`;
    file(source, 'both.cjs', project);
    expect(await output('node both.cjs', project)).toBe('0 true\n');
  });

  test.each([
    ['job.mjs', 'esm', 'mjs'],
    ['job.mjs', 'cjs', 'cjs'],
    ['job.cjs', 'cjs', 'cjs'],
    ['job.cjs', 'esm', 'mjs'],
  ])('%s bundled as %s', async (name, format, extension) => {
    const bundle = `${tool('esbuild')} ${name} --bundle --platform=node --format=${format} --outfile=bundled/app.${extension}`;
    await output(bundle, project);
    const { code, stderr } = await shell(`node bundled/app.${extension}`, project);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^Error: beamfuse cannot be bundled.*--external:beamfuse/m);
    // An ES bundle cannot require anything external.
    if (name === 'job.cjs' && format === 'esm') return;
    await output(`${bundle} --minify --external:beamfuse`, project);
    await expectJob(`node bundled/app.${extension}`, project);
  });

  test('importing it starts no thread, and loads no other package', async () => {
    const source = `let threads = 0;
      process.on('worker', () => threads++);
      const [fs, files] = [require('node:fs'), []];
      const { readFileSync } = fs;
      fs.readFileSync = (path, options) => (files.push(path instanceof URL ? require('node:url').fileURLToPath(path) : path), readFileSync(path, options));
      import('beamfuse').then(() => setTimeout(() => console.log(JSON.stringify({
        threads,
        files: [...files, ...Object.keys(require.cache)],
        builtIn: process.moduleLoadList.filter((name) => /^NativeModule (https?|child_process|zlib)$/.test(name)),
      })), 50));`;
    file(source, 'import.cjs', project);
    const { threads, files, builtIn } = JSON.parse(await output('node import.cjs', project));
    expect({ threads, builtIn }).toEqual({ threads: 0, builtIn: [] });
    const loaded = (files as string[]).filter((path) => path.includes('node_modules'));
    expect(loaded.join()).toContain('beamfuse.cjs');
    expect(loaded.filter((path) => !/beamfuse.dist/.test(path))).toEqual([]);
    for (const path of loaded)
      expect(readFileSync(path, 'utf8')).not.toMatch(/flechette|hyparquet|undici|assemblyscript/);
  });

  test(`a loop runs ${hasCompiler ? 'compiled' : 'as JavaScript'}`, async () => {
    const source = `import { Create, Pipeline } from 'beamfuse';
      const { elements, result } = await Pipeline.create({ compile: 'always' }).apply(Create.of(3)).map((x) => { while (x < 9) x *= 2; return x; }).toArrayWithResult();
      console.log(elements[0], result.plan.steps[1].backend, result.plan.steps[0].reason);`;
    file(source, 'loop.mjs', project);
    expect(existsSync(join(project, 'node_modules/assemblyscript'))).toBe(hasCompiler);
    expect(await output('node loop.mjs', project)).toMatch(
      hasCompiler ? /^12 wasm-compiled/ : /^12 js-worker .*assemblyscript is not installed/,
    );
  });

  test('every command runs', async () => {
    const beamfuse = (args: string) => output(`npx --no -- beamfuse ${args}`, project);
    const grouped = await beamfuse(
      'query trips.csv --where "trip_distance > 0" --by PULocationID --agg "n=count()" --report plan.html',
    );
    expect(grouped.trim().split('\n')).toHaveLength(zones + 1);
    expect(readFileSync(join(project, 'plan.html'), 'utf8')).toContain('wasm');
    await beamfuse('query trips.csv -o trips.parquet');
    expect(await beamfuse('query trips.parquet --agg "n=count()"')).toBe(`n\n${rows.length}\n`);
    expect(await beamfuse('describe trips.csv')).toMatch(/\ntrip_distance +number +1,?000 /);
    await expectJob('npx --no -- beamfuse run typed.mts', project);
    file(
      "import { Create, Pipeline } from 'beamfuse';\nawait Pipeline.create().apply(Create.of(1)).map((x: any) => x.a.b).toArray();",
      'fails.ts',
      project,
    );
    const { stderr } = await shell('npx --no -- beamfuse run fails.ts', project);
    expect(stderr.match(/^ +at .*/gm)).toEqual([expect.stringContaining('fails.ts:2')]);
  });

  test('Arrow and Parquet load under require', async () => {
    const source = `const { ArrowIO, Create, ParquetIO, Pipeline } = require('beamfuse');
      (async () => {
        const ipc = await Pipeline.create().apply(Create.of({ name: 'Zoë' })).toArrow();
        const pipeline = Pipeline.create();
        pipeline.apply(ArrowIO.read(ipc)).apply(ParquetIO.write('names.parquet', { singleFile: true }));
        await pipeline.run();
        console.log(JSON.stringify(await Pipeline.create().apply(ParquetIO.read('names.parquet')).toArray()));
      })();`;
    file(source, 'tables.cjs', project);
    expect(await shell('node tables.cjs', project)).toEqual({
      code: 0,
      stdout: '[{"name":"Zoë"}]\n',
      stderr: '',
    });
  });

  test('saved bytecode is passed over if it is damaged, outdated or missing', async () => {
    const dist = join(project, 'node_modules/beamfuse/dist');
    const saved = join(
      dist,
      readdirSync(dist).find((name) => name.startsWith('bytecode'))!,
    );
    const source = readFileSync(join(dist, 'beamfuse.cjs'), 'utf8');
    file(source.replace('exports.Sort =', 'exports.Tros ='), 'beamfuse.cjs', dist);
    expect(await output(`node -p "typeof require('beamfuse').Tros"`, project)).toBe('object\n');
    file(source, 'beamfuse.cjs', dist);
    file(
      `${source}and no bytecode at all, in at least as many bytes as a header has`,
      'beamfuse.cjs.bin',
      saved,
    );
    await expectJob('node job.mjs', project);
    rmSync(join(saved, 'beamfuse.cjs.bin'));
    await expectJob('node job.mjs', project);
    rmSync(saved, { recursive: true });
    await expectJob('node job.mjs', project);
  });

  test('only the built files are installed', () => {
    const names = readdirSync(join(project, 'node_modules/beamfuse'));
    expect(names.filter((name) => name !== 'node_modules').sort()).toEqual([
      'LICENSE',
      'README.md',
      'dist',
      'package.json',
    ]);
  });
});
