/**
 * A reusable piece of a pipeline. `In` and `Out` are what `expand` takes and gives: usually a
 * PCollection each, but also a Pipeline for a source, or several collections in an array or object.
 */
export abstract class PTransform<In, Out> {
  abstract expand(input: In): Out;

  /** The step's name when `apply` is given none. */
  get defaultName(): string {
    return this.constructor.name || 'Transform';
  }
}

/** What `apply` takes. A plain function serves as a composite transform. */
export type Transform<In, Out> = PTransform<In, Out> | ((input: In) => Out);
