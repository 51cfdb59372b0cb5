// DoFns that are named by module and export, so that each thread can import its own.

import { realpathSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TEXT, check } from './check.js';
import { BeamfuseError, invalidArgument, messageOf } from './errors.js';
import {
  isView,
  type Graph,
  type LogicalOperation,
  type ModuleReference,
  type Step,
  type UserFunction,
} from './graph.js';
import { suggest } from './near-matches.js';
import { printable, quote } from './text.js';

function isEntryFile(url: string): boolean {
  try {
    return realpathSync(new URL(url)) === realpathSync(process.argv[1]!);
  } catch {
    return false;
  }
}

/** A view stands for itself by its name. */
function named(argument: unknown): unknown {
  return typeof argument === 'object' && argument && isView(argument)
    ? { name: argument.name }
    : argument;
}

export function moduleReference(
  module: URL | string,
  name: string,
  args: unknown[],
): ModuleReference {
  const isPath = typeof module === 'string' && isAbsolute(module);
  check('The module given to ParDo.fromModule', module, [
    "an absolute path or a URL, such as new URL('./enrich.js', import.meta.url)",
    () => isPath || module instanceof URL || (typeof module === 'string' && URL.canParse(module)),
  ]);
  check('The name of the export', name, TEXT);
  const url = String(isPath ? pathToFileURL(module) : module);
  if (isEntryFile(url)) {
    throw invalidArgument(
      "ParDo.fromModule cannot import the program's entry file, which each worker would run again. Move the DoFn to a file of its own.",
    );
  }
  try {
    return { url, name, args: structuredClone(args.map(named)) };
  } catch (cause) {
    throw invalidArgument(
      `The arguments given to ParDo.fromModule must be plain data: ${messageOf(cause)}`,
    );
  }
}

export async function importDoFn(
  step: string,
  { url, name, args }: ModuleReference,
): Promise<UserFunction> {
  const failure = (problem: string, options?: { cause: unknown }): BeamfuseError =>
    new BeamfuseError(
      'INVALID_PIPELINE',
      `Step "${step}" cannot get ${quote(name)} from ${printable(url)}: ${problem}`,
      options,
    );
  let found: unknown;
  let names: string[];
  let renew: UserFunction['renew'];
  try {
    const exports = (await import(url)) as Record<string, unknown>;
    names = Object.keys(exports);
    found = exports[name];
    const isClass =
      typeof found === 'function' && /^class\b/.test(Function.prototype.toString.call(found));
    const type = found as Function;
    if (isClass) found = (renew = () => Reflect.construct(type, structuredClone(args)) as object)();
  } catch (cause) {
    throw failure(messageOf(cause), { cause });
  }
  if (found === undefined)
    throw failure(
      `there is no such export. ${suggest(name, names)}It exports ${printable(names.join(', ')) || 'nothing'}.`,
    );
  if (typeof found === 'function') return { fn: found as UserFunction['fn'] };
  const process: unknown = Reflect.get(Object(found) as object, 'process');
  if (typeof process !== 'function')
    throw failure('it is not a DoFn, the class of one, or a function.');
  return { fn: process as UserFunction['fn'], self: found as object, renew };
}

export async function withImportedDoFns<Op extends LogicalOperation>(
  graph: Graph<Op>,
): Promise<Graph<Op>> {
  const steps = [...graph];
  for (const step of graph) {
    const { id, name, operation } = step;
    if (operation.kind === 'parDo' && operation.module)
      steps[id] = { ...step, functions: [await importDoFn(name, operation.module)] };
  }
  return steps;
}

export function isImported({ operation }: Pick<Step, 'operation'>): boolean {
  return operation.kind === 'parDo' && operation.module !== undefined;
}
