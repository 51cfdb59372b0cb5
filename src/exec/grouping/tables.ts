import type { GroupOperation, Step } from '../../core/graph.js';
import type { Environment } from '../environment.js';
import type { Table } from './barrier.js';
import { CombineTable } from './combine.js';
import { GroupTable } from './group.js';

/** For a combine or a group step whose windows are final. */
export function tableOf(step: Step, environment: Environment): Table {
  const { operation } = step;
  return operation.kind === 'combine'
    ? new CombineTable(step, operation, environment)
    : new GroupTable(step, operation as GroupOperation, environment);
}
