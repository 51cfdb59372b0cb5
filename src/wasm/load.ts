import { readFileSync } from 'node:fs';
import { require } from '../core/require.js';

/** Compiled code. It can be sent to a worker, which then shares its optimised tiers. */
export type KernelModule = object;

// TypeScript declares WebAssembly only among the browser's globals.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => KernelModule;
  Instance: new (module: KernelModule, imports: object) => { exports: unknown };
};

let compiled: KernelModule | undefined;

export function toModule(bytes: Uint8Array): KernelModule {
  return new WebAssembly.Module(bytes);
}

export function kernelModule(): KernelModule {
  return (compiled ??= toModule(readFileSync(require.resolve('#kernels'))));
}

export function useKernelModule(module: KernelModule): void {
  compiled = module;
}

export function instantiate<Exports>(module: KernelModule, imports: object): Exports {
  return new WebAssembly.Instance(module, imports).exports as Exports;
}
