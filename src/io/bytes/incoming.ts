// A request that the host's HTTP server has received. Its connection must outlive a run, to carry the reply.

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage } from 'node:http';

const REPLY_SENT = 'http.server.response.finish';
/** A server may reply to what it has inspected, and only then start a run. */
const GRACE_MS = 1000;

/** Of HTTP/1 or HTTP/2. A response that a client has received has no method. */
export function isIncomingRequest(stream: object): stream is IncomingMessage {
  return 'httpVersion' in stream && typeof Reflect.get(stream, 'method') === 'string';
}

/** Such a stream ends as if it were whole, and Node has no public sign of it. */
export function wasDiscarded(request: IncomingMessage): boolean {
  return Reflect.get(request, '_dumped') === true;
}

/** Many clients read no reply until they have sent everything. */
export async function discardRest(next: () => Promise<IteratorResult<unknown>>): Promise<void> {
  while (!(await next()).done);
}

/** Calls `act` soon after the server has replied, unless the request ends first. */
export function afterReply(request: IncomingMessage, act: () => void): void {
  if (request.destroyed) return;
  const listener = (message: unknown): void => {
    if ((message as { request: unknown }).request === request) setTimeout(act, GRACE_MS).unref();
  };
  subscribe(REPLY_SENT, listener);
  request.once('close', () => unsubscribe(REPLY_SENT, listener));
}
