// Words for a step that runs on workers although its code could not be shown to be free of effects.

import type { Inspector } from '../closure/inspect.js';
import { keepingInspector } from '../closure/internals.js';
import { Kinds } from '../closure/kinds.js';
import { isObject, prototypesOf } from '../closure/objects.js';
import { Rewrite } from '../closure/rewrite.js';
import { packageOf } from '../closure/scripts.js';
import type { Step } from '../core/graph.js';
import { Refusal, orRefusal } from '../expr/refusal.js';

/** A package's own function, or the first that an object of it or its class has. */
function packageIn(value: unknown, inspector: Inspector): string | undefined {
  if (!isObject(value)) return undefined;
  const members = [value, ...prototypesOf(value)].flatMap((holder) =>
    Object.values(Object.getOwnPropertyDescriptors(holder))
      .slice(0, 8)
      .map(({ value: member }): unknown => member),
  );
  const fn = [value, ...members].find(
    (member) => typeof member === 'function' && inspector.parsed(member),
  );
  return fn === undefined ? undefined : packageOf(fn as object, inspector);
}

/** Names the package that it calls, if it plainly calls one. `refusal` is why it is not known to be pure. */
export function whyNoKernel({ functions }: Step, refusal: string, inspector: Inspector): string {
  const kinds = new Kinds(inspector);
  return keepingInspector(() => {
    for (const { fn } of functions) {
      const parsed = inspector.parsed(fn);
      const code = parsed && orRefusal(() => new Rewrite(fn, parsed, kinds));
      for (const { value } of !code || code instanceof Refusal ? [] : code.variables.values()) {
        const found = isObject(value) && !kinds.specialOf(value) && packageIn(value, inspector);
        if (found && found !== 'beamfuse')
          return `it calls the package ${found}, which only JavaScript can run`;
      }
    }
    return `only JavaScript can run it, since ${refusal.replace(/;.*|, which (?:may|cannot) .*/, '')}`;
  });
}
