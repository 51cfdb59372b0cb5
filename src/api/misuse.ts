// Graphs that could only give wrong or partial answers are refused as they are built.

import { isDeepStrictEqual } from 'node:util';
import { isGrouping, type LogicalOperation, type LogicalStep } from '../core/graph.js';
import { isPair } from '../core/kv.js';
import { mayLoseData, type WindowSpec, type Windowing } from '../core/windowing.js';
import { misuse, type GraphBuilder } from './builder.js';

export function describeWindows(spec: WindowSpec): string {
  if (spec.kind === 'global') return 'the global window';
  if (spec.kind === 'sessions') return `sessions with a gap of ${spec.gap} ms`;
  const every = spec.period === spec.size ? '' : ` every ${spec.period} ms`;
  return `windows of ${spec.size} ms${every}${spec.offset ? `, offset by ${spec.offset} ms` : ''}`;
}

export function checkGrouping(
  name: string,
  operation: LogicalOperation,
  windowing: Windowing,
): void {
  if (!isGrouping(operation)) return;
  if (
    operation.kind === 'combine' &&
    operation.emitWhenEmpty &&
    windowing.windows.kind !== 'global'
  ) {
    throw misuse(
      `${name} cannot emit a value for every empty window, and its input is in ` +
        `${describeWindows(windowing.windows)}. Add .withoutDefaults().`,
    );
  }
  if (mayLoseData(windowing.trigger, windowing.allowedLateness)) {
    throw misuse(
      `${name} could lose data: its input's trigger can finish while the window still takes elements. ` +
        'Wrap the trigger in Repeatedly.forever, or give AfterWatermark .withLateFirings.',
    );
  }
}

export function checkSameWindows(name: string, [first, ...others]: readonly Windowing[]): void {
  const other = others.find((windowing) => !isDeepStrictEqual(windowing, first));
  if (!other) return;
  const [a, b] = [first!, other].map(({ windows }) => describeWindows(windows));
  const difference =
    a === b
      ? 'differ in trigger, lateness, accumulation or whether sessions are merged'
      : `are in ${a} and in ${b}`;
  throw misuse(`The inputs of ${name} ${difference}. Apply the same Window.into to all of them.`);
}

/** Whether the graph shows that a step emits something other than pairs. A function's results do not show. */
export function knownNotPairs(builder: GraphBuilder, { operation, inputs }: LogicalStep): boolean {
  switch (operation.kind) {
    case 'create':
      return operation.array?.some((value) => !isPair(value)) ?? false;
    case 'read': {
      const names =
        operation.format.kind === 'csv' ? operation.format.columns.map(({ name }) => name) : [];
      return !names.includes('key') || !names.includes('value');
    }
    case 'stamp':
    case 'window':
    case 'flatten':
      return inputs.some((input) => knownNotPairs(builder, builder.step(input)));
    default:
      return false;
  }
}
