// Google Cloud Storage: names, listing, uploads.

import { createReadStream } from 'node:fs';
import { messageOf } from '../../core/errors.js';
import type { EngineOptions } from '../../core/options.js';
import { Refused, type Client, type Request } from './client.js';

export type GcsOptions = Pick<EngineOptions, 'gcsEndpoint' | 'gcsToken'>;

interface Page {
  items?: { name: string; size?: string }[];
  nextPageToken?: string;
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

  /** The objects whose URLs start so, with their sizes. */
  async list(start: string): Promise<Map<string, number>> {
    const [bucket, prefix] = splitName(start);
    const base = `${this.#endpoint}/storage/v1/b/${encodeURIComponent(bucket)}/o`;
    const objects = new Map<string, number>();
    const tokens = new Set<string>();
    for (let more = ''; ;) {
      const page = await this.#client.retrying(
        { url: `${base}?prefix=${encodeURIComponent(prefix)}${more}`, token: this.#token },
        ({ body }) => body.json() as Promise<Page>,
      );
      for (const { name, size = 0 } of page.items ?? [])
        if (!name.endsWith('/')) objects.set(`gs://${bucket}/${name}`, Number(size));
      if (!page.nextPageToken) return objects;
      if (tokens.has(page.nextPageToken)) throw new Refused('the listing goes in a circle');
      tokens.add(page.nextPageToken);
      more = `&pageToken=${encodeURIComponent(page.nextPageToken)}`;
    }
  }

  /** In one request, so the object appears whole or not at all. */
  upload(url: string, path: string, size: number): Promise<void> {
    return this.#client.retrying(
      {
        ...this.requestFor(url),
        method: 'PUT',
        headers: { 'content-length': String(size) },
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
