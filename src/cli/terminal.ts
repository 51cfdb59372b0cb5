// Messages on standard error.

import { printable } from '../core/text.js';

const STYLES = { red: 31, yellow: 33, cyan: 36, dim: 2 };

export function isTerminal(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

export function styled(style: keyof typeof STYLES, text: string): string {
  const hasColour = isTerminal(process.stderr) && !process.env.NO_COLOR;
  return hasColour ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

function say(label: string, text: string): void {
  // Unlike a plain write, this does not fail on a closed pipe.
  console.error('%s %s', label, text.split('\n').map(printable).join('\n'));
}

export function complain(text: string): void {
  say(styled('red', 'beamfuse:'), text);
}

export function warn(text: string): void {
  say(styled('yellow', 'beamfuse: warning:'), text);
}

/** Exits once the output has been taken, though an input may still be open. */
export async function exit(code: number): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', () => undefined);
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write('', resolve));
  }
  process.exit(code);
}
