import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** Their `onEveryRunner` blocks also run on Spark. The others are about threads, or this process's disk. */
const SHARED = [
  'test/{api/pipeline,closure/modules,core/exact-sum,faults/retries,runners/semantics}.test.ts',
  'test/io/{arrow,detect,parquet,read,sources,streams,write}.test.ts',
  'test/time/{state,windows}.test.ts',
  'test/transforms/*.test.ts',
];

const onSpark = {
  include: ['test/spark/*.test.ts', ...SHARED],
  testNamePattern: /on Spark/,
  // One application serves all files, and it has every core.
  isolate: false,
  maxWorkers: 1,
  testTimeout: 300_000,
};

export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Tests must neither find nor leave compiled code in the user's cache.
    env: { XDG_CACHE_HOME: fileURLToPath(new URL('build/cache', import.meta.url)) },
    ...(process.env.BEAMFUSE_SPARK_MASTER
      ? onSpark
      : { include: ['test/**/*.test.ts'], exclude: ['test/spark/**'] }),
  },
});
