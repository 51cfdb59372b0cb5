// A request that the host's HTTP server has received. Its connection must outlive a run, to carry the reply.

import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage } from 'node:http';

const REPLY_SENT = 'http.server.response.finish';

/** Of HTTP/1 or HTTP/2. A response that a client has received has no method. */
export function isIncomingRequest(stream: object): stream is IncomingMessage {
  return 'httpVersion' in stream && typeof Reflect.get(stream, 'method') === 'string';
}

/** Many clients read no reply until they have sent everything. */
export async function discardRest(next: () => Promise<IteratorResult<unknown>>): Promise<void> {
  while (!(await next()).done);
}

/** Calls `act` when the server has replied, unless the request ends first. */
export function afterReply(request: IncomingMessage, act: () => void): void {
  if (request.destroyed) return;
  const listener = (message: unknown): void => {
    if ((message as { request: unknown }).request === request) act();
  };
  subscribe(REPLY_SENT, listener);
  request.once('close', () => unsubscribe(REPLY_SENT, listener));
}
