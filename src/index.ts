export { PCollection } from './api/pcollection.js';
export { Pipeline } from './api/pipeline.js';
export type { ExplainOptions, PipelineRun } from './api/run.js';
export { PTransform, type Transform } from './api/transform.js';
export { DoFn, type OutputContext, type ProcessContext } from './core/dofn.js';
export { BeamfuseError, ReadError, StepError, type ErrorCode } from './core/errors.js';
export { KV } from './core/kv.js';
export type { PipelineOptions } from './core/options.js';
export type { Plan, PlanStep } from './plan/plan.js';
export type { PipelineResult } from './runners/execute.js';
export { Aggregate, type Aggregator } from './transforms/aggregate.js';
export {
  Combine,
  Count,
  Max,
  Mean,
  Min,
  Sum,
  type CombineFn,
  type GlobalCombine,
} from './transforms/combine.js';
export { Create } from './transforms/create.js';
export {
  CsvIO,
  type ColumnType,
  type Columns,
  type CsvReadOptions,
  type CsvWriteOptions,
  type RowOf,
} from './transforms/csv-io.js';
export {
  Filter,
  FlatMapElements,
  MapElements,
  ParDo,
  SimpleFunction,
} from './transforms/element-wise.js';
export { Flatten, GroupByKey } from './transforms/grouping.js';
export { TextIO, type TextReadOptions, type TextWriteOptions } from './transforms/text-io.js';
