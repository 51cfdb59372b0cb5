declare const takes: unique symbol;

/**
 * A reusable piece of a pipeline. `In` and `Out` are what `expand` takes and gives: usually a
 * PCollection each, but also a Pipeline for a source, or several collections in an array or object.
 */
export abstract class PTransform<In, Out> {
  /** Never set. A method's parameter alone would let a transform be applied to the wrong input. */
  declare readonly [takes]?: (input: In) => void;

  abstract expand(input: In): Out;

  /** The step's name when `apply` is given none. */
  get defaultName(): string {
    return this.constructor.name || 'Transform';
  }
}

/** What `apply` takes. A plain function serves as a composite transform. */
export type Transform<In, Out> = PTransform<In, Out> | ((input: In) => Out);

/** @internal A named transform that is built from others. */
export class Composite<In, Out> extends PTransform<In, Out> {
  readonly #name: string;
  readonly #expand: (input: In) => Out;

  constructor(name: string, expand: (input: In) => Out) {
    super();
    this.#name = name;
    this.#expand = expand;
  }

  expand(input: In): Out {
    return this.#expand(input);
  }

  override get defaultName(): string {
    return this.#name;
  }
}
