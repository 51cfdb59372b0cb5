// The files that an http(s):// or gs:// source names.

import { encodingName } from '../../core/encodings.js';
import { BeamfuseError, ReadError, messageOf } from '../../core/errors.js';
import { GLOB_CHARACTERS, type Location, type RemoteFile } from '../locations.js';
import type { Scope } from '../scope.js';
import { Client, Misconfigured, Refused, discard, type Request } from './client.js';
import { Download } from './download.js';
import { matchObjects } from './gcs-pattern.js';
import { Gcs, splitName } from './gcs.js';

const RANGE_BYTES = { least: 4096, most: 4 * 1024 * 1024 };

function toError(file: string, cause: unknown): unknown {
  if (cause instanceof BeamfuseError) return cause;
  const status = cause instanceof Refused ? cause.status : undefined;
  const reason = `the file cannot be read: ${messageOf(cause)}`;
  if (cause instanceof Misconfigured)
    return new ReadError('READ_FAILED', { file, reason }, cause.advice);
  if (status === 404 || status === 410)
    return new ReadError('FILE_NOT_FOUND', { file, reason }, 'Check the URL.');
  if (status === 412) {
    const details = { file, reason: 'the file changed while reading' };
    return new ReadError('READ_FAILED', details, 'Run again when nothing is writing to it.');
  }
  let advice = 'Check the URL, the network and any proxy.';
  if (status === 401 || status === 403)
    advice = file.startsWith('gs:')
      ? 'Pass a gcsToken that may read it.'
      : 'Check that you may read it.';
  return new ReadError('READ_FAILED', { file, reason }, advice);
}

function downloadOf({ name, url, version }: RemoteFile, scope: Scope): Download {
  const { least, most } = RANGE_BYTES;
  const rangeBytes = Math.max(least, Math.min(scope.settings.partitionBytes ?? most, most));
  const client = Client.of(scope);
  const request = name.startsWith('gs:')
    ? new Gcs(client, scope.settings).requestFor(name)
    : { url };
  return new Download(client, request, rangeBytes, version);
}

export function ofRemote(remote: RemoteFile, scope: Scope, size?: number): Location {
  const { name, url } = remote;
  const location: Location = {
    name,
    identity: url,
    size,
    remote,
    async *chunks() {
      try {
        const download = downloadOf(remote, scope);
        for await (const chunk of download.chunks()) {
          location.size = download.size;
          location.encoding ??= download.charset && encodingName(download.charset);
          remote.version = download.version;
          yield chunk;
        }
      } catch (error) {
        throw toError(name, error);
      }
    },
  };
  return location;
}

/** The rest of a file whose version is known. Little is expected to be read past `until`. */
export async function* chunksFrom(
  remote: RemoteFile,
  start: number,
  until: number,
  scope: Scope,
): AsyncGenerator<Buffer> {
  try {
    yield* downloadOf(remote, scope).chunksFrom(start, until);
  } catch (error) {
    throw toError(remote.name, error);
  }
}

/** A name with brackets may be an object's own, and whoever may read one need not be able to list. */
async function exists(client: Client, request: Request): Promise<boolean> {
  try {
    await client.retrying({ ...request, headers: { range: 'bytes=0-0' } }, async (it) =>
      discard(it),
    );
    return true;
  } catch (error) {
    if ((error as Refused).status === 404) return false;
    throw error;
  }
}

async function findObjects(source: string, scope: Scope): Promise<Location[]> {
  const client = Client.of(scope);
  const gcs = new Gcs(client, scope.settings);
  const [bucket, pattern] = splitName(source);
  if (!bucket || !pattern || pattern.endsWith('/')) {
    const details = { file: source, reason: 'this names no object' };
    throw new ReadError(
      'FILE_NOT_FOUND',
      details,
      "Use a name or a pattern, such as 'gs://bucket/folder/*.csv'.",
    );
  }
  const request = gcs.requestFor(source);
  if (!GLOB_CHARACTERS.test(pattern) || (!pattern.includes('*') && (await exists(client, request))))
    return [ofRemote({ name: source, url: source }, scope)];

  const found = [...(await matchObjects(gcs, bucket, pattern))].map(([name, size]) => {
    const url = `gs://${bucket}/${name}`;
    return ofRemote({ name: url, url }, scope, size);
  });
  if (found.length > 0) return found;
  const details = { file: source, reason: 'no object matches this pattern' };
  throw new ReadError('FILE_NOT_FOUND', details, 'Check the pattern.');
}

export async function findRemote(source: string, scope: Scope): Promise<Location[]> {
  if (/^gs:/i.test(source)) {
    return findObjects(`gs:${source.slice(3)}`, scope).catch((error: unknown) => {
      throw toError(source, error);
    });
  }
  // A query or a login may be a secret, so neither is part of the name.
  const { origin, pathname, href } = new URL(source);
  return [ofRemote({ name: origin + pathname, url: href }, scope)];
}
