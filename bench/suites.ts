import { PEER_TOLERANCE } from './agreement.js';
import { DB_BENCHMARK, EVERYDAY, REPORTING } from './families.js';
import { HEADLINE, WORKLOADS, type Workload } from './workloads.js';

export interface Contender {
  name: string;
  job: string;
  args?: string[];
  /** Contenders that name the same kernel cache share it within a round. Any other starts empty. */
  cache?: string;
  /** How far its answer may be from the first contender's. Absent if it gives none. */
  tolerance?: number;
  /** Its input, as a multiple of the suite's. It is compared by the time per row. */
  scale?: number;
  /** It is so far behind that it runs in the first round only. */
  isSlow?: boolean;
}

export interface Suite extends Pick<
  Workload,
  'data' | 'lines' | 'stored' | 'second' | 'tables' | 'output'
> {
  /** The others are compared with the first. */
  contenders: Contender[];
  /** A package that is too large to install for every check. */
  installs?: string;
}

function ofWorkload(name: string, workload: Workload): Suite {
  const { job = name, peers, family = '.' } = workload;
  const isLarge = workload.lines > 1000;
  return {
    ...workload,
    contenders: [
      { name: 'beamfuse', job: `${family}/beamfuse`, args: [job], tolerance: 0 },
      ...peers.map((peer) => ({
        name: peer,
        job: `${family}/${peer.split('-')[0]!}`,
        args: peer === 'polars-streaming' ? [job, '--streaming'] : [job],
        tolerance: PEER_TOLERANCE,
        isSlow: isLarge && peer === 'udsv' && peers.length > 1,
      })),
      {
        name: 'direct',
        job: `${family}/beamfuse`,
        args: [job, '--runner=direct'],
        tolerance: 0,
        isSlow: isLarge,
      },
      { name: 'read-only', job: 'read-only' },
    ],
  };
}

function onTrips(millions: number, ...contenders: Contender[]): Suite {
  return { data: 'trips', lines: millions * 1_000_000, contenders };
}

function own(name: string, job: string, args: string[], cache?: string): Contender {
  return { name, job, args, tolerance: 0, ...(cache && { cache }) };
}

function backendsOf(millions: number, stage: string): Suite {
  return onTrips(
    millions,
    own('never', 'functions', [stage, '--compile=never']),
    own('auto, cold', 'functions', [stage], 'auto'),
    own('auto, again', 'functions', [stage], 'auto'),
    own('always, cold', 'functions', [stage, '--compile=always'], 'always'),
    own('always, again', 'functions', [stage, '--compile=always'], 'always'),
    own('javascript', 'functions', [stage, '--javascript']),
  );
}

function workersOf(millions: number, job: string, stage: string): Suite {
  return onTrips(
    millions,
    own('2 workers', job, [stage, '--workers=2']),
    own('1 worker', job, [stage, '--workers=1']),
  );
}

function limitsOf(job: string): Suite {
  return onTrips(
    10,
    own('unlimited', 'memory', [job, '--memoryLimit=1TB']),
    own('128MB', 'memory', [job, '--memoryLimit=128MB']),
  );
}

const THREADS: Record<string, Suite> = Object.fromEntries(
  ['group', 'join', 'sort', 'state', 'side-input'].map((job) => [
    `threads-${job}`,
    onTrips(
      3,
      own('2 workers', 'threads', [job, '--workers=2']),
      own('1 worker', 'threads', [job, '--workers=1']),
      own('8 workers', 'threads', [job, '--workers=8']),
    ),
  ]),
);

const LIMITED = { job: 'beamfuse', args: ['taxi', '--memoryLimit=128MB'] };

export const SUITES: Record<string, Suite> = {
  ...Object.fromEntries(
    Object.entries(WORKLOADS).map(([name, workload]) => [name, ofWorkload(name, workload)]),
  ),
  beam: {
    ...onTrips(0.5, own('beamfuse', 'beamfuse', ['taxi']), {
      name: 'beam',
      job: 'beam',
      tolerance: PEER_TOLERANCE,
    }),
    installs: 'apache-beam@2.49.0',
  },
  workers: workersOf(10, 'beamfuse', 'taxi'),
  light: backendsOf(10, 'light'),
  heavy: backendsOf(10, 'heavy'),
  'heavy-long': backendsOf(40, 'heavy'),
  'light-closure': workersOf(10, 'functions', 'light-closure'),
  'heavy-closure': workersOf(1, 'functions', 'heavy-closure'),
  cleaning: workersOf(10, 'cleaning', 'trips'),
  ...THREADS,
  'many-keys': limitsOf('many-keys'),
  'one-key': limitsOf('one-key'),
  sort: limitsOf('sort'),
  long: onTrips(10, { name: '10M', ...LIMITED }, { name: '100M', ...LIMITED, scale: 10 }),
};

/** Names that `--suite` takes for several suites. */
export const FAMILIES: Record<string, string[]> = {
  headline: Object.keys(HEADLINE),
  'db-benchmark': Object.keys(DB_BENCHMARK),
  everyday: Object.keys(EVERYDAY),
  reporting: Object.keys(REPORTING),
  threads: Object.keys(THREADS),
};
