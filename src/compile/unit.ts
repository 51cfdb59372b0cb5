// The parts of one generated module: what it imports, and what it is told.

import type { Binding } from '../kernel/program.js';

export class Unit {
  readonly bindings: Binding[] = [];
  /** Statements that run once a batch, before any loop. */
  readonly preamble: string[] = [];
  readonly #names = new Set<string>();
  readonly #helpers = new Map<string, Set<string>>();
  readonly #declarations = new Set<string>();

  /** Declares a constant for the whole batch, unless that has been done. */
  once(name: string, value: () => string): string {
    if (!this.#names.has(name)) {
      this.#names.add(name);
      const text = value();
      this.preamble.push(`const ${name} = ${text};`);
    }
    return name;
  }

  bound(binding: Binding): string {
    const name = Object.entries(binding)
      .flatMap(([key, value]) => (typeof value === 'number' ? `${key}${value}` : value))
      .join('_');
    return this.once(
      name,
      () => `<usize>load<u32>(bindings, ${(this.bindings.push(binding) - 1) * 4})`,
    );
  }

  /** Something from assembly/. */
  imported(file: string, name: string): string {
    this.#helpers.set(file, (this.#helpers.get(file) ?? new Set<string>()).add(name));
    return name;
  }

  inlined(file: string, name: string, ...args: string[]): string {
    return `inline.always(${this.imported(`inline/${file}`, name)}(${args.join(', ')}))`;
  }

  /** A function of the prebuilt kernels, of Math or of the host. */
  external(from: 'kernels' | 'math' | 'host', name: string, signature: string): string {
    const local = `${from}_${name === '**' ? 'power' : name}`;
    this.#declarations.add(
      `@external("${from}", "${name}") declare function ${local}${signature};`,
    );
    return local;
  }

  source(body: readonly string[]): string {
    let depth = 0;
    const indented = [
      'export function run(rows: usize, bindings: usize): void {',
      ...this.preamble,
      ...body,
      '}',
    ].map((line) => {
      depth -= Number(line.startsWith('}'));
      const text = '  '.repeat(depth) + line;
      depth += Number(line.endsWith('{'));
      return text;
    });
    const imports = [...this.#helpers].map(
      ([file, names]) => `import { ${[...names].join(', ')} } from "./${file}";`,
    );
    return `${[...imports, ...this.#declarations, '', ...indented].join('\n').trim()}\n`;
  }
}
