// UTF-8 to a string. For a short one, a call into Node costs more than twice what passing its codes does.

import { compileFunction } from 'node:vm';

type Maker = (bytes: Buffer, at: number) => string;

const LONGEST = 24;
const { fromCharCode } = String;
const makers: (Maker | undefined)[] = Array.from({ length: LONGEST + 1 }, () => undefined);

function makerOf(length: number): Maker {
  const codes = Array.from({ length }, (_, i) => `c${i}`);
  const source = `return (bytes, at) => {
    ${codes.map((code, i) => `const ${code} = bytes[at + ${i}];`).join(' ')}
    if ((${[0, ...codes].join(' | ')}) < 128) return fromCharCode(${codes.join(', ')});
    return bytes.toString('utf8', at, at + ${length});
  }`;
  return (compileFunction(source, ['fromCharCode']) as (make: unknown) => Maker)(fromCharCode);
}

export function decodeText(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length > LONGEST) return bytes.toString('utf8', start, end);
  return (makers[length] ??= makerOf(length))(bytes, start);
}
