// What only a debugger can see: the scopes that a function closes over, what a function is bound
// to, and private fields. The in-process inspector session opens no port.

import type { Debugger, Runtime, Session } from 'node:inspector';
import { require } from '../core/require.js';

export interface Scope {
  description: string;
  object: object;
}

export interface Bound {
  target: object;
  self: unknown;
  args: unknown[];
}

export interface Internals {
  /** Innermost first. */
  scopes?: Scope[];
  bound?: Bound;
  scriptId?: string | undefined;
  /** Names start with #, and may repeat in a subclass. */
  privates: [name: string, descriptor: PropertyDescriptor][];
}

/** Where a function's parameters are, counted from 0. */
export interface Place {
  url: string;
  line: number;
  column: number;
}

export interface RunningCall {
  location: Debugger.Location;
  self: object;
}

/** Passes values between this module and the inspector, which knows objects only by id. */
interface Mailbox {
  sent?: object;
  received?: unknown[];
}

interface Listed {
  name: string;
  value?: Runtime.RemoteObject;
  get?: Runtime.RemoteObject;
  set?: Runtime.RemoteObject;
}

interface Listing {
  result: Listed[];
  internalProperties?: Listed[];
  privateProperties?: Listed[];
}

const SLOTS = ['Scopes', 'TargetFunction', 'BoundThis', 'BoundArgs', 'PrivateMethods'];

const MAILBOX_KEY = 'beamfuse.mailbox';

function toArgument(remote: Runtime.RemoteObject | undefined): Runtime.CallArgument {
  const { objectId, unserializableValue, value } = (remote ?? {}) as Runtime.CallArgument;
  return objectId ? { objectId } : { unserializableValue, value: value as unknown };
}

function locationIn(slots: readonly Listed[] = []): Debugger.Location | undefined {
  return slots.find(({ name }) => name === '[[FunctionLocation]]')?.value?.value as
    Debugger.Location | undefined;
}

class Connection {
  readonly #session: Session;
  readonly #mailbox: Mailbox = {};
  readonly #mailboxId: string;
  #urls: Map<string, string> | undefined;

  constructor() {
    // Importing it throws in a Node that was built without it.
    const inspector = require('node:inspector') as { Session: typeof Session };
    this.#session = new inspector.Session();
    this.#session.connect();
    // Only what an expression can reach has an id. No other code runs while this is set.
    Object.defineProperty(globalThis, MAILBOX_KEY, { value: this.#mailbox, configurable: true });
    try {
      const expression = `this[${JSON.stringify(MAILBOX_KEY)}]`;
      const { result } = this.#post<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression });
      this.#mailboxId = result.objectId!;
    } finally {
      Reflect.deleteProperty(globalThis, MAILBOX_KEY);
    }
  }

  close(): void {
    this.#session.disconnect();
  }

  /** Many at once take a third of the messages. */
  read(objects: readonly object[]): Internals[] {
    const listings = this.#propertiesOf(objects);
    const slots = listings.map(({ internalProperties = [] }) =>
      SLOTS.map((slot) => internalProperties.find(({ name }) => name === `[[${slot}]]`)?.value),
    );
    const values = this.#receive(slots.flat().filter(Boolean)).values();
    return listings.map((listing, i) =>
      this.#internalsOf(
        listing,
        slots[i]!.map((slot): unknown => slot && values.next().value),
      ),
    );
  }

  #internalsOf(
    { internalProperties, privateProperties = [] }: Listing,
    slots: unknown[],
  ): Internals {
    const [scopes, target, self, args, methods] = slots as [
      ArrayLike<Scope>?,
      object?,
      unknown?,
      unknown[]?,
      ArrayLike<Listed>?,
    ];
    const fields = privateProperties.map((field): Internals['privates'][number] => {
      const [value, get, set] = this.#receive([field.value, field.get, field.set]);
      const descriptor = field.value ? { value, writable: true } : { get, set };
      return [field.name, descriptor as PropertyDescriptor];
    });
    return {
      scopes: scopes && Array.from(scopes),
      scriptId: locationIn(internalProperties)?.scriptId,
      bound: target && { target, self, args: Array.from(args!) },
      privates: fields.concat(Array.from(methods ?? [], ({ name, value }) => [name, { value }])),
    };
  }

  /** The URL of each script, by its id. */
  listScripts(): Map<string, string> {
    if (this.#urls) return this.#urls;
    const urls = (this.#urls = new Map<string, string>());
    this.#session.on('Debugger.scriptParsed', ({ params }) =>
      urls.set(params.scriptId, params.url),
    );
    this.#post('Debugger.enable', {});
    return urls;
  }

  scriptText(scriptId: string): string {
    this.listScripts();
    return this.#post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId })
      .scriptSource;
  }

  locationOf(fn: object): Debugger.Location | undefined {
    return locationIn(this.#propertiesOf([fn])[0]!.internalProperties);
  }

  /** Those of one script that have an object as their `this`. Only a paused program shows that. */
  runningCalls(scriptId: string | undefined): RunningCall[] {
    let calls: RunningCall[] = [];
    this.#session.once('Debugger.paused', ({ params: { callFrames } }) => {
      try {
        const own = callFrames.filter(
          (frame) => frame.location.scriptId === scriptId && frame.this.objectId,
        );
        const selves = this.#receive(own.map((frame) => frame.this)) as object[];
        calls = own.map(({ location }, i) => ({ location, self: selves[i]! }));
      } finally {
        this.#session.post('Debugger.resume');
      }
    });
    this.listScripts();
    this.#post('Debugger.pause', {});
    return calls;
  }

  placesOf(functions: readonly object[]): (Place | undefined)[] {
    const urls = this.listScripts();
    return functions.map((fn) => {
      const location = this.locationOf(fn);
      const url = location && urls.get(location.scriptId);
      return url
        ? { url, line: location.lineNumber, column: location.columnNumber ?? 0 }
        : undefined;
    });
  }

  #propertiesOf(objects: readonly object[]): Listing[] {
    const list = (objectId: string | undefined): Listing =>
      this.#post('Runtime.getProperties', { objectId, ownProperties: true });
    this.#mailbox.sent = objects.length === 1 ? objects[0]! : objects;
    const sent = list(this.#onMailbox('function () { return this.sent; }', []));
    return objects.length === 1
      ? [sent]
      : objects.map((_, i) => list(sent.result[i]!.value!.objectId));
  }

  #receive(remotes: (Runtime.RemoteObject | undefined)[]): unknown[] {
    this.#onMailbox('function (...values) { this.received = values; }', remotes.map(toArgument));
    return this.#mailbox.received!;
  }

  #onMailbox(functionDeclaration: string, args: Runtime.CallArgument[]): string | undefined {
    return this.#post<Runtime.CallFunctionOnReturnType>('Runtime.callFunctionOn', {
      objectId: this.#mailboxId,
      functionDeclaration,
      arguments: args,
    }).result.objectId;
  }

  /** In-process replies come before `post` returns. */
  #post<Reply>(method: string, parameters: object): Reply {
    let outcome: [Error | null, unknown] = [new Error('The inspector did not reply.'), undefined];
    this.#session.post(method, parameters, (error, reply) => (outcome = [error, reply]));
    if (outcome[0]) throw outcome[0];
    return outcome[1] as Reply;
  }
}

let kept: { connection?: Connection } | undefined;

/** Has all that `work` asks go through one session, which is several times quicker than one for each. */
export function keepingInspector<T>(work: () => T): T {
  if (kept) return work();
  const own: { connection?: Connection } = (kept = {});
  try {
    return work();
  } finally {
    kept = undefined;
    own.connection?.close();
  }
}

/** Undefined where the inspector is missing or, as under the permission model, denied. */
function connected<T>(use: (connection: Connection) => T): T | undefined {
  try {
    return keepingInspector(() => use((kept!.connection ??= new Connection())));
  } catch {
    return undefined;
  }
}

export function readInternals(object: object): Internals | undefined {
  return readAllInternals([object])[0];
}

export function readAllInternals(objects: readonly object[]): Internals[] {
  return (objects.length > 0 && connected((connection) => connection.read(objects))) || [];
}

export function locationOf(fn: object): Debugger.Location | undefined {
  return connected((connection) => connection.locationOf(fn));
}

/** Those in a function's own script. None while a debugger may be attached, which would stop at the pause. */
export function runningCalls(fn: object): RunningCall[] {
  return (
    connected((connection) =>
      (require('node:inspector') as { url(): string | undefined }).url()
        ? []
        : connection.runningCalls(connection.locationOf(fn)?.scriptId),
    ) ?? []
  );
}

export function listScripts(): Map<string, string> {
  return connected((connection) => connection.listScripts()) ?? new Map();
}

export function scriptText(id: string): string | undefined {
  return connected((connection) => connection.scriptText(id));
}

/** It takes tens of milliseconds, since V8 first lists every script. */
export function placesOf(functions: readonly object[]): (Place | undefined)[] {
  return (functions.length > 0 && connected((connection) => connection.placesOf(functions))) || [];
}
