import { PEER_TOLERANCE } from './agreement.js';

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
}

export interface Suite {
  /** Its input, as a multiple of --rows. */
  scale: number;
  /** The others are compared with the first. */
  contenders: Contender[];
  /** Set if it takes so long, or so much disk, that it is timed only when it is named. */
  onRequest?: true;
}

function ofFunction(name: string, args: string[], cache?: string): Contender {
  return { name, job: 'functions', args, tolerance: 0, ...(cache && { cache }) };
}

function backendsOf(stage: string): Contender[] {
  return [
    ofFunction('never', [stage, '--compile=never']),
    ofFunction('auto, cold', [stage], 'auto'),
    ofFunction('auto, again', [stage], 'auto'),
    ofFunction('always, cold', [stage, '--compile=always'], 'always'),
    ofFunction('always, again', [stage, '--compile=always'], 'always'),
    ofFunction('javascript', [stage, '--javascript']),
  ];
}

function workersOf(stage: string): Contender[] {
  return [
    ofFunction('2 workers', [stage, '--workers=2']),
    ofFunction('1 worker', [stage, '--workers=1']),
  ];
}

function limitsOf(job: string): Suite {
  const under = (name: string, limit: string): Contender => ({
    name,
    job: 'memory',
    args: [job, `--memoryLimit=${limit}`],
    tolerance: 0,
  });
  return {
    scale: 1,
    contenders: [under('unlimited', '1TB'), under('128MB', '128MB')],
    onRequest: true,
  };
}

export const SUITES: Record<string, Suite> = {
  peers: {
    scale: 1,
    contenders: [
      { name: 'beamfuse', job: 'beamfuse', tolerance: 0 },
      { name: 'duckdb', job: 'duckdb', tolerance: PEER_TOLERANCE },
      { name: 'polars', job: 'polars', tolerance: PEER_TOLERANCE },
      { name: 'polars-streaming', job: 'polars', args: ['streaming'], tolerance: PEER_TOLERANCE },
      { name: 'direct', job: 'beamfuse', args: ['--runner=direct'], tolerance: 0 },
      { name: 'read-only', job: 'read-only' },
    ],
  },
  light: { scale: 1, contenders: backendsOf('light') },
  heavy: { scale: 1, contenders: backendsOf('heavy') },
  'heavy-long': { scale: 4, contenders: backendsOf('heavy') },
  'light-closure': { scale: 1, contenders: workersOf('light-closure') },
  'heavy-closure': { scale: 0.1, contenders: workersOf('heavy-closure') },
  'many-keys': limitsOf('many-keys'),
  'one-key': limitsOf('one-key'),
  sort: limitsOf('sort'),
  long: {
    scale: 1,
    contenders: [
      { name: '128MB', job: 'beamfuse', args: ['--memoryLimit=128MB'] },
      {
        name: '128MB, ten times the rows',
        job: 'beamfuse',
        args: ['--memoryLimit=128MB'],
        scale: 10,
      },
    ],
    onRequest: true,
  },
};
