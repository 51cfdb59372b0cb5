// What encoded values refer to by number. The bytes mean nothing without it.

import { compileFunction } from 'node:vm';
import { propertySource } from '../../core/records.js';

export interface Shape {
  id: number;
  prototype: object | null;
  names: readonly string[];
  /** Adds the object to `made` before it reads the fields, which may refer to it. */
  read?: (source: { value(): unknown }, made: unknown[]) => object;
}

/** Objects that serve as dictionaries would make a shape each. */
const MOST_SHAPES = 1024;
const MOST_NAMES = 512;
const MOST_INTERNED = 4096;

function fits(
  shape: Shape | undefined,
  prototype: object | null,
  names: readonly string[],
): boolean {
  if (shape?.prototype !== prototype || shape.names.length !== names.length) return false;
  for (let i = 0; i < names.length; i++) if (shape.names[i] !== names[i]) return false;
  return true;
}

export class Catalogue {
  readonly kept: unknown[] = [];
  readonly #ids = new Map<unknown, number>();
  readonly shapes: Shape[] = [];
  readonly #byFirstName = new Map<string | undefined, Shape[]>();

  keep(value: unknown): number {
    return this.kept.push(value) - 1;
  }

  /** Keeps a value that many will refer to. Undefined if there are too many such. */
  intern(value: unknown): number | undefined {
    return this.#ids.size < MOST_INTERNED ? this.keepOnce(value) : this.#ids.get(value);
  }

  keepOnce(value: unknown): number {
    if (!this.#ids.has(value)) this.#ids.set(value, this.keep(value));
    return this.#ids.get(value)!;
  }

  shapeOf(prototype: object | null, names: readonly string[]): Shape | undefined {
    const alike = this.#byFirstName.get(names[0]);
    if (alike) for (const shape of alike) if (fits(shape, prototype, names)) return shape;
    if (this.shapes.length === MOST_SHAPES || names.length > MOST_NAMES) return undefined;
    const shape = { id: this.shapes.length, prototype, names };
    this.shapes.push(shape);
    this.#byFirstName.set(names[0], [...(alike ?? []), shape]);
    return shape;
  }

  readerOf(id: number): NonNullable<Shape['read']> {
    const shape = this.shapes[id]!;
    return (shape.read ??= compileReader(shape));
  }
}

/** The generated code holds quoted property names, and nothing else of the user's. */
function compileReader({ prototype, names }: Shape): NonNullable<Shape['read']> {
  const body = `return (source, made) => {
    const object = { ${names.map((name) => `${propertySource(name)}: null`).join(', ')} };
    made.push(object);
    ${names.map((name) => `object[${JSON.stringify(name)}] = source.value();`).join('\n')}
    return ${prototype === Object.prototype ? 'object' : 'Object.setPrototypeOf(object, prototype)'};
  };`;
  return compileFunction(body, ['prototype'])(prototype) as NonNullable<Shape['read']>;
}
