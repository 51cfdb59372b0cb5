// All that one run writes: opened before the work, and published only after it.

import { BeamfuseError } from '../core/errors.js';
import type { Graph, LogicalGraph, Operation, Step } from '../core/graph.js';
import type { Pending } from '../core/pending.js';
import { printable } from '../core/text.js';
import type { Scope } from '../io/scope.js';
import { outputPaths } from '../io/write/paths.js';
import { Sink } from '../io/write/sink.js';

interface Target {
  readonly isRemote: boolean;
  open(): Pending | void;
  finish(): Pending;
  publish(): Pending;
  /** Undoes what was not published. It never fails. */
  cleanUp(error: unknown): Pending | void;
}

export function checkOutputsDiffer(graph: LogicalGraph): void {
  const writers = new Map<unknown, string>();
  for (const { name, operation } of graph) {
    if (!('destination' in operation)) continue;
    const stream = operation.kind === 'write' && operation.stream;
    // A write clears its prefix of other shard counts, so those clash as well.
    const place = stream || outputPaths({ ...operation.destination, shards: 1 })[0]!;
    if (writers.has(place)) {
      throw new BeamfuseError(
        'INVALID_PIPELINE',
        `Steps "${writers.get(place)}" and "${name}" both write ${printable(operation.destination.prefix)}. ` +
          'Give each its own path, or join their inputs with Flatten.',
      );
    }
    writers.set(place, name);
  }
}

export class Outputs {
  /** Those that take lines, by step id. */
  readonly sinks = new Map<number, Sink>();
  readonly #scope: Scope;
  readonly #targets: Target[] = [];

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  /** Gives the graph with each write turned into a delivery. */
  async open(graph: Graph): Promise<Graph> {
    const steps: Step[] = [];
    for (const step of graph) {
      const { kind } = step.operation;
      const writes = kind === 'write' || kind === 'parquet' || kind === 'sink';
      steps.push(writes ? { ...step, operation: await this.#deliveryFor(step) } : step);
    }
    return steps;
  }

  async publish(): Promise<void> {
    for (const target of this.#targets) await target.finish();
    this.#scope.pacer.throwIfCancelled();
    // Uploads are the likelier to fail, and then no local file has been replaced.
    for (const target of this.#targets.toSorted((a, b) => Number(b.isRemote) - Number(a.isRemote)))
      await target.publish();
  }

  async cleanUp(error: unknown): Promise<void> {
    for (const target of this.#targets.toReversed()) await target.cleanUp(error);
  }

  async #opened<T extends Target>(target: T): Promise<T> {
    this.#targets.push(target);
    await target.open();
    return target;
  }

  async #deliveryFor({ id, name, operation }: Step): Promise<Operation> {
    const scope = this.#scope;
    if (operation.kind === 'sink') {
      const { UserSink } = await import('./custom-sink.js');
      const sink = await this.#opened(new UserSink(name, operation.sink, scope));
      return { kind: 'deliver', accept: sink.add };
    }
    if (operation.kind === 'parquet') {
      const { ParquetSink } = await import('../io/tables/parquet-sink.js');
      const sink = await this.#opened(new ParquetSink(name, operation, scope));
      return {
        kind: 'deliver',
        accept: (element) => sink.add(element),
        blocks: (block) => sink.addBlock(block),
      };
    }
    if (operation.kind !== 'write') return operation;
    const sink = await this.#opened(new Sink(name, operation, scope, operation.stream));
    this.sinks.set(id, sink);
    return {
      kind: 'deliver',
      accept: (element) => sink.add(element),
      isClosed: () => sink.isClosed,
      lines: {
        format: operation.format,
        accepts: (names) => sink.accepts(names),
        take: (bytes, lengths) => sink.addBytes(bytes, lengths),
      },
    };
  }
}
