import type { Destination } from '../../core/formats.js';
import type { Scope } from '../scope.js';
import { outputPaths, shardStem, staleShards } from '../write/paths.js';
import type { StagedFile } from '../write/staged-file.js';
import { Client, type Refused } from './client.js';
import { Gcs, splitName } from './gcs.js';

const AT_ONCE = 4;

async function earlierObjects(gcs: Gcs, destination: Destination, scope: Scope): Promise<string[]> {
  if (destination.singleFile) return [];
  const [bucket, stem] = splitName(shardStem(destination));
  try {
    const { objects } = await gcs.list(bucket, stem, destination.suffix.includes('/'));
    return [...objects.keys()].map((name) => `gs://${bucket}/${name}`);
  } catch (error) {
    // Writing and listing are separate permissions.
    if ((error as Refused).status !== 403) throw error;
    scope.warn(
      'STALE_SHARDS',
      destination.prefix,
      'the bucket may not be listed, so shards of an earlier run may remain',
    );
    return [];
  }
}

/** Sends a write's finished files to gs://, and then deletes the shards that they replace. */
export async function upload(
  files: readonly StagedFile[],
  destination: Destination,
  scope: Scope,
): Promise<void> {
  const gcs = new Gcs(Client.of(scope), scope.settings);
  const stale = staleShards(destination, await earlierObjects(gcs, destination, scope));
  const waiting = outputPaths(destination).entries();
  await Promise.all(
    Array.from({ length: AT_ONCE }, async () => {
      for (const [i, url] of waiting) await gcs.upload(url, files[i]!.temporary, files[i]!.size);
    }),
  );
  for (const url of stale) await gcs.delete(url);
}
