import { PEER_TOLERANCE } from './agreement.js';

export interface Contender {
  name: string;
  job: string;
  args?: string[];
  /** Contenders that name the same kernel cache share it within a round. Any other starts empty. */
  cache?: string;
  /** How far its answer may be from the first contender's. Absent if it gives none. */
  tolerance?: number;
}

export interface Suite {
  /** Its input, as a multiple of --rows. */
  scale: number;
  /** The others are compared with the first. */
  contenders: Contender[];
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

export const SUITES: Record<string, Suite> = {
  peers: {
    scale: 1,
    contenders: [
      { name: 'beamfuse', job: 'beamfuse', tolerance: 0 },
      { name: 'duckdb', job: 'duckdb', tolerance: PEER_TOLERANCE },
      { name: 'polars', job: 'polars', tolerance: PEER_TOLERANCE },
      { name: 'polars-streaming', job: 'polars', args: ['streaming'], tolerance: PEER_TOLERANCE },
      { name: 'direct', job: 'beamfuse', args: ['direct'], tolerance: 0 },
      { name: 'read-only', job: 'read-only' },
    ],
  },
  light: { scale: 1, contenders: backendsOf('light') },
  heavy: { scale: 1, contenders: backendsOf('heavy') },
  'heavy-long': { scale: 4, contenders: backendsOf('heavy') },
  'light-closure': { scale: 1, contenders: workersOf('light-closure') },
  'heavy-closure': { scale: 0.1, contenders: workersOf('heavy-closure') },
};
