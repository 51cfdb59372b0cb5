import type { GroupOperation } from '../../core/graph.js';
import { hasNull, type JoinKeys } from '../../core/join-keys.js';
import type { KV } from '../../core/kv.js';
import type { Push } from '../../core/pending.js';

/** Passes on the groups of several collections, and notes each key on the way. */
export function notingKeys(keys: JoinKeys, { nullKeys }: GroupOperation, emit: Push): Push {
  return (group) => {
    const { key, value: sides } = group as KV<unknown, { length: number }[]>;
    for (let side = 0; side < sides.length; side++)
      if (sides[side]!.length > 0) keys.noteKind(side, key);
    if (nullKeys === 'unsaid' && hasNull(key))
      keys.noteNull(key, sides[0]!.length, sides[1]!.length);
    return emit(group);
  };
}
