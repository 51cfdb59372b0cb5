// The files that travel with a job: the engine, and the modules of imported DoFns with all that they
// import. They keep their paths under one folder, so that every import finds what it did here.

import { createHash } from 'node:crypto';
import { existsSync, readFileSync, readdirSync, realpathSync, statSync, type Stats } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { require } from '../../../core/require.js';

/** The engine's dependencies that a task may load. */
const FOR_TASKS = [
  'fastest-levenshtein',
  'hyparquet',
  'hyparquet-compressors',
  'jschardet',
  'papaparse',
  'picomatch',
  'undici',
];
const FOR_MODULES = ['sucrase'];

/** It may match in a comment too, which costs only a file that nobody reads. */
const SPECIFIER =
  /(?:\bfrom|\bimport|\b(?:import|require|resolve|URL)\s*\()\s*(['"`])([^'"`\n]+)\1/g;
const CODE = /\.[cm]?[jt]s$/;
const NEVER_LOADED = /^\.|^node_modules$|\.(?:d\.[cm]?ts|map|md)$/;

export interface Archive {
  name: string;
  files: string[];
  links: [path: string, target: string][];
  /** The script of a task's process. */
  entry: string;
}

type Manifest = Partial<
  Record<'dependencies' | 'optionalDependencies' | 'peerDependencies', object>
>;

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function foldersUpFrom(folder: string): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

class Packing {
  readonly files = new Set<string>();
  readonly links = new Map<string, string>();
  readonly #engine: string;
  readonly #packages = new Set<string>();

  constructor(dist: string, dependencies: readonly string[]) {
    this.#engine = dirname(dist);
    this.#packages.add(this.#engine);
    this.files.add(join(this.#engine, 'package.json'));
    this.#addFolder(dist);
    for (const name of dependencies) this.#addPackage(name, this.#engine);
  }

  addModule(given: string): void {
    const path = this.#real(given);
    if (this.files.has(path)) return;
    this.files.add(path);
    if (!CODE.test(path)) return;
    // It says whether the file is an ES module, and what `#name` means.
    const manifest = foldersUpFrom(dirname(path))
      .map((folder) => join(folder, 'package.json'))
      .find(existsSync);
    if (manifest) this.files.add(manifest);
    for (const [, , specifier] of readFileSync(path, 'utf8').matchAll(SPECIFIER))
      this.#follow(specifier!, path);
  }

  #follow(specifier: string, from: string): void {
    if (isBuiltin(specifier)) return;
    const isPath = /^(?:\.\.?(?:\/|$)|\/|file:)/.test(specifier);
    if (!isPath && !specifier.startsWith('#'))
      this.#addPackage(/^(?:@[^/]*\/)?[^/]*/.exec(specifier)![0], dirname(from));
    const found = this.#spellings(specifier, from).find((path) => statsOf(path)?.isFile());
    if (found) this.addModule(found);
  }

  /** What a specifier may mean to Node, to a TypeScript loader, or to `new URL`. */
  #spellings(specifier: string, from: string): string[] {
    try {
      if (specifier.startsWith('#')) return [createRequire(from).resolve(specifier)];
      const isAbsolute = /^(?:\/|file:)/.test(specifier);
      // Only an import is led to the copy. Data at such a path is for the executors to have.
      if (isAbsolute && !CODE.test(specifier)) return [];
      const path = fileURLToPath(new URL(specifier, pathToFileURL(from)));
      const endings = ['', '.ts', '.js', '.json', '/index.ts', '/index.js'];
      return [...endings.map((ending) => path + ending), path.replace(/js$/, 'ts')];
    } catch {
      return [];
    }
  }

  #addPackage(name: string, from: string): void {
    const found = foldersUpFrom(from)
      .map((folder) => join(folder, 'node_modules', name))
      .find((path) => existsSync(join(path, 'package.json')));
    if (!found) return;
    const folder = this.#real(found);
    if (this.#packages.has(folder)) return;
    this.#packages.add(folder);
    this.#addFolder(folder);
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
    for (const other of Object.keys({
      ...manifest.dependencies,
      ...manifest.optionalDependencies,
      ...manifest.peerDependencies,
    }))
      this.#addPackage(other, folder);
  }

  #addFolder(folder: string): void {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (NEVER_LOADED.test(entry.name)) continue;
      if (entry.isDirectory()) this.#addFolder(path);
      else if (statsOf(path)?.isFile()) this.files.add(path);
    }
  }

  #real(path: string): string {
    const real = realpathSync(path);
    if (real !== path) this.links.set(path, relative(dirname(path), real));
    return real;
  }
}

let engineAlone: Archive | undefined;

/** `modules` are URLs. */
export function archiveOf(modules: readonly string[]): Archive {
  if (modules.length === 0 && engineAlone) return engineAlone;
  const entry = realpathSync(require.resolve('#spark-task'));
  const packing = new Packing(dirname(entry), [
    ...FOR_TASKS,
    ...(modules.length > 0 ? FOR_MODULES : []),
  ]);
  for (const url of modules) if (url.startsWith('file:')) packing.addModule(fileURLToPath(url));
  const files = [...packing.files];
  // A link that is reached through another needs no entry of its own.
  const links = [...packing.links].filter(
    ([path]) => ![...packing.links.keys()].some((other) => path.startsWith(other + sep)),
  );
  const hash = createHash('sha256').update(
    JSON.stringify([links, files.map((path) => [path, statsOf(path)?.mtimeMs])]),
  );
  const archive = { name: `beamfuse-${hash.digest('hex').slice(0, 16)}`, files, links, entry };
  if (modules.length === 0) engineAlone = archive;
  return archive;
}
