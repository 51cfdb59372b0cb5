// Names for temporary files that tell whose they are, so that a dead process's can be cleared.

import { lstatSync, readFileSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { EngineOptions } from '../core/options.js';

const NAME = /^\.?beamfuse-([\da-f]{8})-(\d+)-(\d+)-[\da-f-]{36}\.(?:tmp|spill)$/;

function orElse<T>(attempt: () => T, otherwise: T): T {
  try {
    return attempt();
  } catch {
    return otherwise;
  }
}

/** Tells apart two processes that have had one id. It is '0' where the system does not say, and 'ended' for a zombie. */
function startOf(pid: number | 'self'): string {
  return orElse(() => {
    const fields = readFileSync(`/proc/${pid}/stat`, 'latin1')
      .replace(/^.*\) /s, '')
      .split(' ');
    return fields[0] === 'Z' ? 'ended' : fields[19]!;
  }, '0');
}

let own: { host: string; start: string } | undefined;

/** A process id means something only on one machine, and in one container. */
function identity(): { host: string; start: string } {
  if (own) return own;
  let hash = 0;
  for (const byte of Buffer.from(hostname() + orElse(() => readlinkSync('/proc/self/ns/pid'), '')))
    hash = Math.imul(hash ^ byte, 0x01000193) >>> 0;
  return (own = { host: hash.toString(16).padStart(8, '0'), start: startOf('self') });
}

/** A staged output is hidden, since it stands among the user's files. */
export function temporaryName(kind: 'tmp' | 'spill'): string {
  const { host, start } = identity();
  const name = `beamfuse-${host}-${process.pid}-${start}-${crypto.randomUUID()}.${kind}`;
  return kind === 'tmp' ? `.${name}` : name;
}

function isDead(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return true;
  }
  const now = startOf(pid);
  return now !== '0' && start !== '0' && now !== start;
}

/** Removes what this user's dead processes left in a folder. It never throws. */
export function clearLeftovers(folder: string): void {
  for (const name of orElse(() => readdirSync(folder), [])) {
    const [, host, pid, start] = NAME.exec(name) ?? [];
    if (!host || host !== identity().host || !isDead(Number(pid), start!)) continue;
    const path = join(folder, name);
    orElse(() => {
      if (lstatSync(path).uid === (process.getuid?.() ?? 0)) rmSync(path, { recursive: true });
    }, undefined);
  }
}

export function tempDirOf({ tempDir }: EngineOptions): string {
  return resolve(tempDir ?? tmpdir());
}

let lastCleared: string | undefined;

/** The system's folder may be crowded, so not every run lists it: only the first, and one that `needsIt`. */
export function clearTempDir(settings: EngineOptions, needsIt = false): void {
  const folder = tempDirOf(settings);
  if (needsIt || settings.tempDir !== undefined || folder !== lastCleared) clearLeftovers(folder);
  if (settings.tempDir === undefined) lastCleared = folder;
}
