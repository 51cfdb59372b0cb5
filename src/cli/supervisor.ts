// A process that handles Ctrl-C cannot be stopped by it while its main thread loops. So the work
// is done in a child, which this process asks to stop, and kills if it is told a second time.

import { spawn, type StdioOptions } from 'node:child_process';
import { fstatSync } from 'node:fs';
import { constants } from 'node:os';
import { clearLeftovers } from '../io/temporary.js';
import { complain } from './terminal.js';

/** What the child is to show of its runs. */
export interface Orders {
  explain: boolean;
  progress: boolean;
  /** An absolute path. */
  report: string | undefined;
  title: string;
}

/** The child names the folders in which it may leave temporary files. */
export interface ChildMessage {
  beamfuseFolders: string[];
}

export const STOP_MESSAGE = 'beamfuse:stop';

const ORDERS = 'BEAMFUSE_COMMAND_ORDERS';

/** `npm run` passes on a signal that the terminal has sent already, so one press may come twice. */
const GRACE_MS = 500;
const PATIENCE_MS = 2000;

/** Undefined unless this is the child. Its own children will not take themselves for one. */
export function takeOrders(): Orders | undefined {
  const text = process.env[ORDERS];
  delete process.env[ORDERS];
  return text === undefined ? undefined : (JSON.parse(text) as Orders);
}

function isOpen(descriptor: number): boolean {
  try {
    return Boolean(fstatSync(descriptor));
  } catch {
    return false;
  }
}

/** A shell's `<(…)` is the name of a descriptor, which the child must have under the same number. */
function descriptorsFor(args: readonly string[]): StdioOptions {
  const named = args
    .map((arg) => Number(/\/(?:dev|proc\/self)\/fd\/(\d{1,4})$/.exec(arg)?.[1] ?? 0))
    .filter(isOpen);
  const inherited = Array.from({ length: Math.max(2, ...named) + 1 }, (_, descriptor) =>
    descriptor <= 2 || named.includes(descriptor) ? descriptor : ('ignore' as const),
  );
  return [...inherited, 'ipc'];
}

/** Runs Node with these arguments, and ends as it does. */
export function supervise(args: readonly string[], orders: Orders): void {
  const folders = new Set<string>();
  let stopped: { by: NodeJS.Signals; at: number } | undefined;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      const kill = (): boolean => child.kill('SIGKILL');
      if (stopped) return void setTimeout(kill, Math.max(0, stopped.at + GRACE_MS - Date.now()));
      stopped = { by: signal, at: Date.now() };
      child.send(STOP_MESSAGE, () => undefined);
      const remind = (): void => complain('Still stopping. Press Ctrl-C again to end it now.');
      // Nobody is there to send the other signals twice.
      setTimeout(signal === 'SIGINT' ? remind : kill, PATIENCE_MS);
    });
  }
  const child = spawn(process.execPath, [...process.execArgv, ...args], {
    stdio: descriptorsFor(args),
    env: { ...process.env, [ORDERS]: JSON.stringify(orders) },
  });
  child.on('message', (message: Partial<ChildMessage> | null) => {
    for (const folder of message?.beamfuseFolders ?? []) folders.add(folder);
  });
  child.on('error', ({ message }) => {
    complain(`Node could not be started: ${message}`);
    process.exit(1);
  });
  child.on('exit', (code, signal) => {
    if (code !== 0) for (const folder of folders) clearLeftovers(folder);
    if (signal && !stopped) complain(`The run was ended by ${signal}.`);
    const by = stopped?.by ?? signal;
    process.exit(by ? 128 + constants.signals[by] : code);
  });
}
