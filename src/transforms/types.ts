import type { PCollection } from '../api/pcollection.js';
import type { Pipeline } from '../api/pipeline.js';
import type { PTransform } from '../api/transform.js';

export type Source<Out> = PTransform<Pipeline, PCollection<Out>>;

/** From one collection to another. */
export type Stepwise<In, Out> = PTransform<PCollection<In>, PCollection<Out>>;

export type Sink<In> = PTransform<PCollection<In>, void>;
