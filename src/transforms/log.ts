import { inspect } from 'node:util';
import { StepTransform } from '../api/pcollection.js';
import { TEXT, check } from '../core/check.js';
import { printable } from '../core/text.js';
import type { Stepwise } from './types.js';

export const Log = {
  /** Prints each element on a line of standard output, and passes it on. */
  elements<T>(prefix = ''): Stepwise<T, T> {
    check('The prefix given to Log.elements', prefix, TEXT);
    const fn = (element: unknown): boolean => {
      const text =
        typeof element === 'string'
          ? element
          : inspect(element, { depth: 6, breakLength: Infinity, compact: true });
      console.log(prefix + text.split('\t').map(printable).join('\t'));
      return true;
    };
    return new StepTransform('Log', { kind: 'filter' }, [{ fn }], 'it prints');
  },
};
