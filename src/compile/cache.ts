// Compiled kernels on disk. The cache is disposable: whatever goes wrong with it costs only a compile.

import { createHash, randomUUID } from 'node:crypto';
import {
  closeSync,
  constants,
  fstatSync,
  futimesSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

/** Part of every name, so that an entry in another format is never opened. */
const FORMAT = 1;
const MAX_ENTRIES = 256;
const MAX_BYTES = 32 * 1024 * 1024;
const DIGEST_BYTES = 32;
/** An entry, or what a process that died while writing one left. No other file is ever removed. */
const OWN_NAME = /^kernel-\d+-[\da-f]{64}\.bin(?:\.[\da-f-]{36})?$/;

function defaultFolder(): string {
  const { XDG_CACHE_HOME = '', LOCALAPPDATA } = process.env;
  if (isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, 'beamfuse');
  if (process.platform === 'win32' && LOCALAPPDATA) return join(LOCALAPPDATA, 'beamfuse');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache', 'beamfuse');
}

function digest(...parts: (string | Uint8Array)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();
}

/** Code that someone else could have written is never run. */
function isPrivate({ uid, mode }: Stats): boolean {
  return !process.getuid || (uid === process.getuid() && (mode & 0o022) === 0);
}

function ignoringFailure<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}

/** False if no entry can be found, which spares working out a name. */
export function hasCache(folder: string | undefined): boolean {
  return ignoringFailure(() => statSync(folder ?? defaultFolder()).isDirectory()) === true;
}

export class CacheEntry {
  readonly #folder: string | undefined;
  readonly #name: string;

  /** `identity` is all that the compiled code depends on. */
  constructor(folder: string | undefined, identity: string) {
    this.#folder = folder ?? ignoringFailure(defaultFolder);
    this.#name = `kernel-${FORMAT}-${digest(identity).toString('hex')}.bin`;
  }

  read(): Uint8Array | undefined {
    return ignoringFailure(() => {
      // Opening a pipe of that name would otherwise wait for ever.
      const descriptor = openSync(
        join(this.#folder!, this.#name),
        constants.O_RDONLY | constants.O_NONBLOCK,
      );
      try {
        const stats = fstatSync(descriptor);
        if (!stats.isFile() || !isPrivate(stats) || stats.size > MAX_BYTES) return undefined;
        const content = readFileSync(descriptor);
        const code = content.subarray(DIGEST_BYTES);
        if (!digest(this.#name, code).equals(content.subarray(0, DIGEST_BYTES))) return undefined;
        ignoringFailure(() => futimesSync(descriptor, new Date(), new Date()));
        return code;
      } finally {
        closeSync(descriptor);
      }
    });
  }

  /** The entry takes its name only when it is whole, so processes may race. */
  write(code: Uint8Array): void {
    ignoringFailure(() => {
      const path = join(this.#folder!, this.#name);
      const partial = `${path}.${randomUUID()}`;
      mkdirSync(this.#folder!, { recursive: true, mode: 0o700 });
      try {
        writeFileSync(partial, Buffer.concat([digest(this.#name, code), code]), {
          mode: 0o600,
          flag: 'wx',
        });
        renameSync(partial, path);
      } finally {
        rmSync(partial, { force: true });
      }
      this.#trim(this.#folder!);
    });
  }

  /** Keeps those that were used last. */
  #trim(folder: string): void {
    const entries = readdirSync(folder)
      .filter((name) => OWN_NAME.test(name))
      .flatMap(
        (name) =>
          ignoringFailure(() => ({
            path: join(folder, name),
            stats: lstatSync(join(folder, name)),
          })) ?? [],
      )
      .sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs);
    let bytes = 0;
    for (const [index, { path, stats }] of entries.entries()) {
      bytes += stats.size;
      if (index >= MAX_ENTRIES || bytes > MAX_BYTES) ignoringFailure(() => rmSync(path));
    }
  }
}
