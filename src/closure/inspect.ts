// What a run knows about each of its functions. Globals may change, so it is not kept across runs.

import type { UserFunction } from '../core/graph.js';
import { parseFunction, type ParsedFunction } from '../expr/parse.js';
import { Refusal, orRefusal } from '../expr/refusal.js';
import { nameOfBuiltIn, prototypePatches, type Patch } from './built-ins.js';
import { checkPortable } from './portable.js';

export type Inspection =
  | { parsed: ParsedFunction; refusal?: undefined }
  /** It must stay on the main thread. */
  | { parsed?: ParsedFunction; refusal: Refusal };

export class FunctionInspector {
  readonly #known = new Map<UserFunction, Inspection>();
  #patches: Patch[] | undefined;

  /** `arity` is the number of arguments that the engine passes. */
  inspect(user: UserFunction, arity: number): Inspection {
    let inspection = this.#known.get(user);
    if (!inspection) this.#known.set(user, (inspection = this.#examine(user, arity)));
    return inspection;
  }

  #examine(user: UserFunction, arity: number): Inspection {
    const builtIn = nameOfBuiltIn(user.fn);
    const parameters = ['a', 'b'].slice(0, arity).join(', ');
    const source = builtIn
      ? `(${parameters}) => ${builtIn}(${parameters})`
      : Function.prototype.toString.call(user.fn);
    const parsed = orRefusal(() => parseFunction(source));
    if (parsed instanceof Refusal) return { refusal: parsed };
    const patches = (this.#patches ??= prototypePatches());
    if (builtIn && !patches.some(({ implicit }) => implicit)) return { parsed };
    const refusal = orRefusal(() => checkPortable(user, parsed, patches));
    return refusal ? { parsed, refusal } : { parsed };
  }
}
