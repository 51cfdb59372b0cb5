// Google Cloud Storage: names, listing, uploads.

import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { messageOf } from '../../core/errors.js';
import type { EngineOptions } from '../../core/options.js';
import { Refused, type Client, type Request } from './client.js';

export type GcsOptions = Pick<EngineOptions, 'gcsEndpoint' | 'gcsToken'>;

interface Page {
  items?: { name: string; size?: string }[];
  prefixes?: string[];
  nextPageToken?: string;
}

export interface Listing {
  /** Names, with sizes. */
  objects: Map<string, number>;
  /** Each ends in a slash. A deep listing has none. */
  folders: string[];
}

/** By hand, since a URL would take `?` and `#` as syntax. */
export function splitName(url: string): [bucket: string, object: string] {
  const [, bucket = '', object = ''] = /^gs:\/\/([^/]*)\/?([^]*)$/i.exec(url)!;
  return [bucket, object];
}

export class Gcs {
  readonly #client: Client;
  readonly #endpoint: string;
  readonly #token: Request['token'];

  constructor(client: Client, { gcsEndpoint, gcsToken }: GcsOptions) {
    this.#client = client;
    this.#endpoint = (gcsEndpoint ?? 'https://storage.googleapis.com').replace(/\/+$/, '');
    this.#token = async () => {
      try {
        return typeof gcsToken === 'function' ? await gcsToken() : gcsToken;
      } catch (error) {
        throw new Refused(`gcsToken failed: ${messageOf(error)}`);
      }
    };
  }

  requestFor(url: string): Request {
    const [bucket, object] = splitName(url);
    const path = [bucket, ...object.split('/')].map(encodeURIComponent).join('/');
    return { url: `${this.#endpoint}/${path}`, token: this.#token };
  }

  /** What has a name that starts so. Unless it is deep, it stops at the next slash. */
  async list(bucket: string, prefix: string, isDeep: boolean): Promise<Listing> {
    const base = `${this.#endpoint}/storage/v1/b/${encodeURIComponent(bucket)}/o`;
    const query = `prefix=${encodeURIComponent(prefix)}${isDeep ? '' : '&delimiter=%2F'}`;
    const objects = new Map<string, number>();
    const folders = new Set<string>();
    const tokens = new Set<string>();
    for (let more = ''; ;) {
      const page = await this.#client.retrying(
        { url: `${base}?${query}${more}`, token: this.#token },
        ({ body }) => body.json() as Promise<Page>,
      );
      for (const { name, size = 0 } of page.items ?? [])
        if (!name.endsWith('/')) objects.set(name, Number(size));
      for (const folder of page.prefixes ?? []) folders.add(folder);
      if (!page.nextPageToken) return { objects, folders: [...folders] };
      if (tokens.has(page.nextPageToken)) throw new Refused('the listing goes in a circle');
      tokens.add(page.nextPageToken);
      more = `&pageToken=${encodeURIComponent(page.nextPageToken)}`;
    }
  }

  /** In one request, so the object appears whole or not at all. The service checks the digest. */
  async upload(url: string, path: string, size: number): Promise<void> {
    const md5 = createHash('md5');
    for await (const chunk of createReadStream(path, { signal: this.#client.signal }))
      md5.update(chunk as Buffer);
    return this.#client.retrying(
      {
        ...this.requestFor(url),
        method: 'PUT',
        headers: { 'content-length': String(size), 'content-md5': md5.digest('base64') },
        body: () => createReadStream(path),
      },
      ({ body }) => body.dump(),
    );
  }

  async delete(url: string): Promise<void> {
    try {
      await this.#client.retrying({ ...this.requestFor(url), method: 'DELETE' }, ({ body }) =>
        body.dump(),
      );
    } catch (error) {
      // An earlier try may have worked.
      if ((error as Refused).status !== 404) throw error;
    }
  }
}
