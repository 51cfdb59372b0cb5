import { readFileSync } from 'node:fs';
import { require } from '../core/require.js';
import type { Host, Kernels } from './abi.js';

/** Compiled code. It can be sent to a worker, which then shares its optimised tiers. */
export type KernelModule = object;

// TypeScript declares WebAssembly only among the browser's globals.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => KernelModule;
  Instance: new (module: KernelModule, imports: { host: Host }) => { exports: Kernels };
};

let compiled: KernelModule | undefined;

export function kernelModule(): KernelModule {
  return (compiled ??= new WebAssembly.Module(readFileSync(require.resolve('#kernels'))));
}

export function useKernelModule(module: KernelModule): void {
  compiled = module;
}

export function instantiate(host: Host): Kernels {
  return new WebAssembly.Instance(kernelModule(), { host }).exports;
}
