// One instance of a stage's compiled code. It works in the kernels' memory, and calls them for the rare cases.

import { hostFunction } from '../expr/fold.js';
import type { Address } from '../wasm/abi.js';
import { instantiate } from '../wasm/load.js';
import type { Machine } from '../wasm/machine.js';
import type { Binding, CompiledProgram } from './program.js';
import type { Tables } from './tables.js';
import type { Vectors } from './vectors.js';

/** One turn's lanes each for a kernel's result and three operands. */
const SCRATCH_BYTES = 512;

export class CompiledLoop {
  readonly #machine: Machine;
  readonly #bindings: readonly Binding[];
  readonly #run: (rows: number, bindings: Address) => void;
  readonly #address: Address;

  constructor(
    { module, bindings }: CompiledProgram,
    machine: Machine,
    vectors: Vectors,
    tables: Tables,
  ) {
    const { kernels } = machine;
    const unread = machine.allocateVector(vectors.capacity);
    const valueOf = (binding: Binding): number => {
      if ('vector' in binding) return vectors.address(binding.vector);
      if ('table' in binding) return tables.addressOf(binding.table);
      if ('column' in binding)
        return (
          vectors[binding.part === 'nulls' ? 'nulls' : 'columns'].get(binding.column) ?? unread
        );
      return binding.name === 'scratch'
        ? machine.allocate(SCRATCH_BYTES)
        : kernels[binding.name].value;
    };
    const values = bindings.map(valueOf);
    this.#machine = machine;
    this.#bindings = bindings;
    this.#address = machine.allocate(values.length * 4);
    machine.views.i32.set(values, this.#address >> 2);
    this.#run = instantiate<{ run: (rows: number, bindings: Address) => void }>(module, {
      env: { memory: kernels.memory },
      kernels,
      math: new Proxy({}, { get: (_, name) => hostFunction(name as string) }),
      host: {
        computeOne: vectors.computeOne.bind(vectors),
        keepRemainder: tables.keepRemainder.bind(tables),
      },
    }).run;
  }

  /** Tells it in which field the next file has each column. */
  bind(fields: readonly number[] = []): void {
    this.#bindings.forEach((binding, index) => {
      if ('column' in binding && binding.part === 'field')
        this.#machine.views.i32[(this.#address >> 2) + index] = fields[binding.column]!;
    });
  }

  compute(rows: number): void {
    this.#run(rows, this.#address);
  }
}
