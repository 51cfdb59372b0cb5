// Source text does not show whether `Math` is the global one. The in-process inspector can list
// the scopes that a function closes over; it opens no port.

import type { Runtime, Session } from 'node:inspector';
import { require } from '../core/require.js';

interface Scope {
  description: string;
  object: object;
}

/** Passes values between this module and the inspector, which knows objects only by id. */
interface Mailbox {
  fn?: object;
  scopes?: ArrayLike<Scope>;
}

const MAILBOX_KEY = 'beamfuse.scopes';

/** In-process replies come before `post` returns. */
function post<Reply>(session: Session, method: string, parameters: object): Reply {
  let outcome: [Error | null, unknown] = [new Error('The inspector did not reply.'), undefined];
  session.post(method, parameters, (error, reply) => (outcome = [error, reply]));
  if (outcome[0]) throw outcome[0];
  return outcome[1] as Reply;
}

function identify(session: Session, mailbox: Mailbox): string {
  // Only what an expression can reach has an id. No other code runs while this is set.
  Object.defineProperty(globalThis, MAILBOX_KEY, { value: mailbox, configurable: true });
  try {
    const expression = `this[${JSON.stringify(MAILBOX_KEY)}]`;
    return post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression }).result
      .objectId!;
  } finally {
    Reflect.deleteProperty(globalThis, MAILBOX_KEY);
  }
}

function readScopes(fn: object): Scope[] {
  // Importing it throws in a Node that was built without it.
  const inspector = require('node:inspector') as { Session: typeof Session };
  const session = new inspector.Session();
  session.connect();
  try {
    const mailbox: Mailbox = { fn };
    const objectId = identify(session, mailbox);
    const onMailbox = (functionDeclaration: string, ...ids: string[]): string | undefined =>
      post<Runtime.CallFunctionOnReturnType>(session, 'Runtime.callFunctionOn', {
        objectId,
        functionDeclaration,
        arguments: ids.map((id) => ({ objectId: id })),
      }).result.objectId;
    const { internalProperties } = post<Runtime.GetPropertiesReturnType>(
      session,
      'Runtime.getProperties',
      { objectId: onMailbox('function () { return this.fn; }'), ownProperties: true },
    );
    const scopes = internalProperties!.find(({ name }) => name === '[[Scopes]]')!;
    onMailbox('function (scopes) { this.scopes = scopes; }', scopes.value!.objectId!);
    return Array.from(mailbox.scopes!);
  } finally {
    session.disconnect();
  }
}

/** Those of `names` that the function may find before it reaches our global object; undefined if there is no telling. */
export function shadowedNames(fn: object, names: readonly string[]): string[] | undefined {
  let scopes: Scope[];
  try {
    scopes = readScopes(fn);
  } catch {
    // The permission model denies the inspector.
    return undefined;
  }
  const outermost = scopes.pop();
  if (outermost?.object !== globalThis) return undefined;
  // A `with` object can gain a name at any time.
  if (scopes.some(({ description }) => description.startsWith('With'))) return [...names];
  return names.filter((name) => scopes.some(({ object }) => Object.hasOwn(object, name)));
}
