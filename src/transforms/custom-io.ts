import { StepTransform } from '../api/pcollection.js';
import { RootTransform } from '../api/pipeline.js';
import { FUNCTION, OBJECT, check } from '../core/check.js';
import type { CustomSink, CustomSource } from '../core/custom.js';
import type { Sink, Source } from './types.js';

function checkMethods(owner: string, given: object, needed: string[], optional: string[]): void {
  check(`The argument of ${owner}`, given, OBJECT);
  for (const name of [...needed, ...optional]) {
    const method: unknown = Reflect.get(given, name);
    if (method !== undefined || needed.includes(name))
      check(`The ${name} given to ${owner}`, method, FUNCTION);
  }
}

/** Sources and sinks of your own. They run on the main thread. */
export const CustomIO = {
  read<T, Handle>(source: CustomSource<T, Handle>): Source<T> {
    checkMethods('CustomIO.read', source, ['open', 'read'], ['close']);
    return new RootTransform('CustomIO.read', { kind: 'source', source });
  },

  write<T, Handle>(sink: CustomSink<T, Handle>): Sink<T> {
    checkMethods('CustomIO.write', sink, ['open', 'write'], ['commit', 'abort', 'close']);
    return new StepTransform('CustomIO.write', { kind: 'sink', sink });
  },
};
