import { availableParallelism } from 'node:os';
import {
  FLAG,
  FUNCTION,
  OBJECT,
  TEXT,
  checkKnownOptions,
  oneOf,
  wholeNumber,
  type Rule,
} from './check.js';
import { BYTE_SIZE, MIB, defaultMemoryLimit, toBytes } from './memory.js';

export interface Progress {
  /** Of the files that the run reads, as they are stored. */
  bytesRead: number;
  /** It grows with a source whose size is not known. */
  bytesTotal: number;
  /** What the sources have emitted. */
  rows: number;
}

export const RUNNER_NAMES = [
  'wasm',
  'direct',
  'spark',
  'WasmRunner',
  'DirectRunner',
  'SparkRunner',
] as const;

export const COMPILE_MODES = ['auto', 'always', 'never'] as const;

export interface EngineOptions {
  /** `'wasm'` by default. `'direct'` is plain JavaScript on one thread, and `'spark'` runs on a cluster. */
  runner?: (typeof RUNNER_NAMES)[number];
  /** Threads that work at once, the main one included when it does. By default, one per CPU. */
  workers?: number;
  /** Size of an input partition. Any value from 1 reads the same rows. */
  partitionBytes?: number;
  /** Bytes, or text such as `'256MB'`. Past it, data spills to `tempDir`. By default, a third of the machine's or the container's memory. */
  memoryLimit?: number | string;
  /** Where spill files go. By default, in the system's temporary folder. */
  tempDir?: string;
  /** Further tries of a bundle whose user code threw. By default, none. */
  retries?: number;
  /** `'auto'` compiles a stage when its remaining work repays it; `'always'` compiles and waits; `'never'` loads no compiler. */
  compile?: (typeof COMPILE_MODES)[number];
  /** Where compiled stages are kept. By default, in the user's cache folder. */
  cacheDir?: string;
  /** Where `gs://` requests go. By default, to Google. */
  gcsEndpoint?: string;
  /** An OAuth access token for `gs://`, or a function that gives one for each request. */
  gcsToken?: string | (() => string | Promise<string>);
  /** For the Spark runner, such as `'spark://host:7077'`. By default, Spark's own setting, or else `'local[*]'`. */
  sparkMaster?: string;
  /** Spark's settings, by name or as `name=value`. */
  sparkConf?: Readonly<Record<string, string | number | boolean>> | readonly string[];
  /** Makes the direct runner fail when a step changes an element that it received or emitted. */
  checkMutations?: boolean;
  /** Cancels every run of the pipeline. */
  signal?: AbortSignal;
  /** Called a few times a second, and once more when a run has succeeded. */
  onProgress?: (progress: Progress) => void;
}

export interface Settings extends EngineOptions {
  runner: 'wasm' | 'direct' | 'spark';
  workers: number;
  /** In bytes, if the user has set it. */
  memoryLimit: number | undefined;
  /** That, or the default. */
  budget: number;
  /** Whether plans show the generated source. */
  showSource: boolean;
  /** Whether a stage that workers could run is left to them, however small its input. */
  forcesWorkers: boolean;
  /** All that was given, for `c.options`. */
  given: Readonly<Record<string, unknown>>;
}

/** The key of an option for the tests, whose inputs are done before a pool would be up. */
export const FORCE_WORKERS = Symbol('forceWorkers');

const PATH: Rule = ['the path of a folder', (value) => TEXT[1](value) && value !== ''];

/** What a thread takes before it has done anything: its heap for new objects, and its kernels. */
const THREAD_BYTES = 64 * MIB;

export const GCS_RULES: Record<string, Rule> = {
  gcsEndpoint: [
    'an http or https URL',
    (value) => /^https?:\/\//.test(String(value)) && URL.canParse(String(value)),
  ],
  gcsToken: ['a string or a function', (value) => TEXT[1](value) || FUNCTION[1](value)],
};

const SPARK_RULES: Record<string, Rule> = {
  sparkMaster: [
    "a master's URL, such as 'spark://host:7077' or 'local[4]'",
    (value) => TEXT[1](value) && /^\w/.test(value as string),
  ],
  sparkConf: [
    "settings such as { 'spark.executor.memory': '4g' } or ['spark.executor.memory=4g']",
    (value) =>
      Array.isArray(value)
        ? value.every(
            (item, i) => TEXT[1](item) && (i > 0 || /^spark\.[^=]+=/.test(item as string)),
          )
        : OBJECT[1](value) &&
          Object.entries(value as object).every(
            ([name, setting]) =>
              name.startsWith('spark.') && ['string', 'number', 'boolean'].includes(typeof setting),
          ),
  ],
};

/** Other properties are let through: a program may keep its own options in the same object. */
export function toSettings(options: EngineOptions): Settings {
  checkKnownOptions('Pipeline.create', options, {
    runner: oneOf(...RUNNER_NAMES),
    workers: wholeNumber(1),
    partitionBytes: wholeNumber(1),
    memoryLimit: BYTE_SIZE,
    tempDir: PATH,
    retries: wholeNumber(0),
    compile: oneOf(...COMPILE_MODES),
    cacheDir: TEXT,
    ...GCS_RULES,
    checkMutations: FLAG,
    signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
    onProgress: FUNCTION,
  });
  const runner = (options.runner ?? 'wasm')
    .replace('Runner', '')
    .toLowerCase() as Settings['runner'];
  // On another runner these names may be the program's own.
  if (runner === 'spark') checkKnownOptions('Pipeline.create', options, SPARK_RULES);
  const memoryLimit = options.memoryLimit === undefined ? undefined : toBytes(options.memoryLimit);
  const budget = memoryLimit ?? defaultMemoryLimit();
  const affordable = Math.max(2, Math.floor(budget / THREAD_BYTES));
  return {
    ...options,
    memoryLimit,
    budget,
    runner,
    workers: Math.min(options.workers ?? availableParallelism(), affordable),
    showSource: false,
    forcesWorkers: FORCE_WORKERS in options,
    given: Object.freeze({ ...options }),
  };
}
