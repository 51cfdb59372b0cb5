export { PCollection } from './api/pcollection.js';
export { Pipeline } from './api/pipeline.js';
export type { ExplainOptions, PipelineRun } from './api/run.js';
export { PTransform, type Transform } from './api/transform.js';
export { PipelineOptions, type OptionSpec, type OptionSpecs } from './api/options.js';
export { Calendar, type CalendarParts, type CalendarUnit } from './core/calendar.js';
export type { ColumnType, Columns } from './core/columns.js';
export type { CustomSink, CustomSource } from './core/custom.js';
export {
  DoFn,
  TupleTag,
  type OutputContext,
  type PCollectionView,
  type ProcessContext,
  type TimerContext,
} from './core/dofn.js';
export { BeamfuseError, ReadError, StepError, type ErrorCode } from './core/errors.js';
export type { Coder } from './core/graph.js';
export { KV } from './core/kv.js';
export { Metrics, type DistributionResult, type MetricResults } from './core/metrics.js';
export { pure } from './core/pure.js';
export type { Progress } from './core/options.js';
export {
  State,
  Timer,
  type BagState,
  type CombiningState,
  type MapState,
  type SetState,
  type StateSpec,
  type TimeDomain,
  type TimerHandle,
  type ValueState,
} from './core/state.js';
export { MAX_TIMESTAMP, MIN_TIMESTAMP, type Pane, type TimeWindow } from './core/time.js';
export type { PipelineWarning, WarningCode } from './core/warnings.js';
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
export { Create, type Timestamped } from './transforms/create.js';
export type { CsvInspection, CsvInspectOptions } from './transforms/csv-inspect.js';
export { CsvIO, type BadRow, type CsvWriteOptions } from './transforms/csv-io.js';
export type { CsvOptions, CsvReadOptions, InferredRow, RowOf } from './transforms/csv-options.js';
export { CustomIO } from './transforms/custom-io.js';
export type { FileSource, FileTarget } from './transforms/file-steps.js';
export { JsonIO, type JsonReadOptions, type JsonWriteOptions } from './transforms/json-io.js';
export { Filter, FlatMapElements, MapElements, SimpleFunction } from './transforms/element-wise.js';
export {
  Distinct,
  Flatten,
  GroupByKey,
  GroupIntoBatches,
  Reshuffle,
} from './transforms/grouping.js';
export { TextIO, type TextReadOptions, type TextWriteOptions } from './transforms/text-io.js';
export { CoGroupByKey, Join } from './transforms/joins.js';
export { Keys, KvSwap, Partition, Values, WithKeys } from './transforms/keys.js';
export { Log } from './transforms/log.js';
export { ParDo, type TaggedOutputs } from './transforms/pardo.js';
export { PAssert } from './transforms/passert.js';
export { Regex } from './transforms/regex.js';
export { Latest, Sample } from './transforms/ranked.js';
export { Top } from './transforms/top.js';
export { Sort } from './transforms/sort.js';
export {
  ArrowIO,
  ParquetIO,
  type ParquetWriteOptions,
  type TableReadOptions,
} from './transforms/table-io.js';
export { TestStream } from './transforms/test-stream.js';
export {
  AfterAll,
  AfterEach,
  AfterFirst,
  AfterPane,
  AfterProcessingTime,
  AfterWatermark,
  Repeatedly,
  type Trigger,
} from './transforms/triggers.js';
export { View } from './transforms/view.js';
export {
  FixedWindows,
  GlobalWindows,
  Sessions,
  SlidingWindows,
  Window,
  WithTimestamps,
  type WindowFn,
} from './transforms/window.js';
