// A Spark application: spark-submit with the Python driver in it, and the socket to that. Starting
// one takes seconds, so runs with the same settings share it. It ends soon after the last of them,
// and when this process does.

import { spawn, type ChildProcess } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, type BeamfuseError } from '../../../core/errors.js';
import { require } from '../../../core/require.js';
import { ByteQueue } from '../../../io/bytes/queue.js';
import { words } from '../frames.js';
import { SparkLog } from './log.js';
import { checkMaster, type Submission } from './submit.js';
import { sparkFailure } from './troubles.js';

const IDLE_MS = 5000;

export interface Request {
  do: 'start' | 'cores' | 'ship' | 'run' | 'shuffle' | 'fetch' | 'cancel' | 'release';
  [field: string]: unknown;
}

export interface Answer<Result> {
  result: Result;
  blobs: Buffer[];
}

/** Hears of a task that has ended. */
export type Listener = (partition: number, report: Buffer) => void;

type Message = { id: number } & (
  { result: unknown } | { notice: number } | { failure: string; isOver: boolean }
);

interface Waiter {
  resolve(answer: Answer<never>): void;
  reject(error: unknown): void;
  listener: Listener | undefined;
}

/** What the application has been given in the end. */
export interface Application {
  master: string;
  /** Spark's settings for memory and cores. */
  sizes: Record<string, string>;
  /** The settings under `spark.beamfuse`. */
  node: string | null;
  reducers: string | null;
}

const sessions = new Map<string, Session>();

export class Session {
  readonly ready: Promise<Application>;
  /** By name, the archives that the executors have been given. */
  readonly shipped = new Map<string, Promise<unknown>>();
  readonly #key: string;
  readonly #log: SparkLog;
  readonly #waiters = new Map<number, Waiter>();
  #child: ChildProcess | undefined;
  #socket: Socket | undefined;
  #failure: BeamfuseError | undefined;
  #isStarted = false;
  #requests = 0;
  #users = 0;
  #idle: NodeJS.Timeout | undefined;

  private constructor(key: string, submission: Submission) {
    this.#key = key;
    this.#log = new SparkLog(submission);
    this.ready = this.#start(submission);
    this.ready.catch(() => this.#end('it could not start'));
  }

  /** Each call must be followed by `leave`. */
  static join(submission: Submission): Session {
    const key = JSON.stringify(submission);
    const session = sessions.get(key) ?? new Session(key, submission);
    sessions.set(key, session);
    clearTimeout(session.#idle);
    session.#users++;
    session.#socket?.ref();
    return session;
  }

  leave(): void {
    if (--this.#users > 0) return;
    this.#socket?.unref();
    if (this.#isStarted) this.#idle = setTimeout(() => this.#end('it was idle'), IDLE_MS).unref();
    else this.#end('no run waits for it');
  }

  /** Gives the request's id, which also names what it makes. */
  send<Result>(
    request: Request,
    blobs: readonly Uint8Array[] = [],
    listener?: Listener,
  ): [number, Promise<Answer<Result>>] {
    const id = this.#requests++;
    if (this.#failure) return [id, Promise.reject(this.#failure)];
    const socket = this.#socket!;
    socket.write(words([blobs.length + 1]));
    for (const part of [Buffer.from(JSON.stringify({ ...request, id })), ...blobs]) {
      socket.write(words([part.length]));
      socket.write(part);
    }
    return [
      id,
      new Promise((resolve, reject) => this.#waiters.set(id, { resolve, reject, listener })),
    ];
  }

  async #start(submission: Submission): Promise<Application> {
    await checkMaster(submission.master);
    const socket = (this.#socket = await this.#launch(submission));
    // The process says why, when it ends.
    this.#listen(socket)
      .catch(() => undefined)
      .finally(() => this.#forget());
    const { result } = await this.send<Application>({ do: 'start', conf: submission.secrets })[1];
    this.#isStarted = true;
    return result;
  }

  /** Only this user can open the socket's folder. */
  async #launch({ command, args }: Submission): Promise<Socket> {
    if (this.#failure) throw this.#failure;
    const folder = mkdtempSync(join(tmpdir(), 'beamfuse-'));
    const path = join(folder, 'socket');
    const server = createServer();
    try {
      return await new Promise<Socket>((resolve, reject) => {
        this.#waiters.set(-1, { resolve: () => undefined, reject, listener: undefined });
        server.on('connection', resolve).on('error', reject).listen(path);
        // In a group of its own, so that Ctrl-C is for the program to handle.
        const child = (this.#child = spawn(
          command,
          [...args, require.resolve('#spark-driver'), path],
          {
            stdio: ['ignore', 'pipe', 'pipe'],
            detached: true,
          },
        ));
        child.on('error', (error) => this.#end(messageOf(error)));
        child.on('exit', () => void this.#log.settled().then(() => this.#end(this.#log.tail)));
        this.#log.follow(child, () => this.#users > 0);
      });
    } finally {
      this.#waiters.delete(-1);
      server.close();
      rmSync(folder, { recursive: true, force: true });
      this.#child?.unref();
    }
  }

  async #listen(socket: Socket): Promise<void> {
    const queue = new ByteQueue(socket);
    const take = async (length: number): Promise<Buffer> => {
      const bytes = await queue.peek(length);
      if (bytes.length < length) throw new Error('The driver has gone.');
      queue.skip(length);
      return bytes;
    };
    const word = async (): Promise<number> => (await take(4)).readUInt32LE();
    for (;;) {
      const parts: Buffer[] = [];
      for (let left = await word(); left > 0; left--) parts.push(await take(await word()));
      this.#receive(JSON.parse(parts.shift()!.toString()) as Message, parts);
    }
  }

  #receive(message: Message, blobs: Buffer[]): void {
    const waiter = this.#waiters.get(message.id);
    if ('notice' in message) return waiter?.listener?.(message.notice, blobs[0]!);
    if ('failure' in message && message.isOver)
      return this.#end(`${this.#log.errors}\n${message.failure}`);
    this.#waiters.delete(message.id);
    if ('failure' in message) waiter?.reject(sparkFailure('failed', message.failure));
    else waiter?.resolve({ result: message.result as never, blobs });
  }

  /** No further run may join, and those that wait keep this process alive until they hear why. */
  #forget(): void {
    if (sessions.get(this.#key) === this) sessions.delete(this.#key);
    if (this.#waiters.size > 0) this.#child?.ref();
  }

  #end(why: string): void {
    if (this.#failure) return;
    this.#failure = sparkFailure(this.#isStarted ? 'has stopped' : 'could not start', why);
    for (const waiter of this.#waiters.values()) waiter.reject(this.#failure);
    this.#waiters.clear();
    this.#forget();
    // The driver stops its context when the socket closes.
    if (this.#socket) this.#socket.destroy();
    else this.#child?.kill();
    this.#child?.unref();
  }
}
