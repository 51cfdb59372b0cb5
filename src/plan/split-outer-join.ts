// Rule: a join that keeps its small side's unmatched pairs is a join that does not, which can be a lookup,
// and a second, small one that finds those pairs from the keys that the first has matched.

import { builtFunction, ofPair } from '../core/built-function.js';
import type { JoinOperation, LogicalStep, Step } from '../core/graph.js';
import type { Replacement } from './replace-steps.js';

/** The type that keeps the unmatched pairs of one side, by that side. */
const KEEPING = ['left', 'right'] as const;

export function keepsUnmatched({ type }: JoinOperation, side: number): boolean {
  return type === 'full' || type === KEEPING[side];
}

export function splitOuterJoin(
  { name, inputs }: LogicalStep,
  operation: JoinOperation,
  small: number,
  steps: Replacement,
): Step {
  const then = (id: number, suffix: string, kind: 'map' | 'filter', source: string): number =>
    steps.add(`${name}/${suffix}`, [id], { kind }, [builtFunction(source)]).id;
  const bySide = <T>(ofSmall: T, ofLarge: T): T[] =>
    small === 0 ? [ofSmall, ofLarge] : [ofLarge, ofSmall];
  const row = (ofSmall: string, ofLarge: string): string =>
    `(row) => ({ key: row.key, value: [${bySide(ofSmall, ofLarge).join()}] })`;
  const [ofSmall, ofLarge] = [small, 1 - small].map((side) => inputs[side]!) as [number, number];

  let rows: number;
  let matches: number;
  if (operation.type === 'full') {
    // A value that is null must be told from one that is missing.
    const box = ofPair('{ key: pair.key, value: { held: pair.value } }');
    const sides = bySide(then(ofSmall, 'Box', 'map', box), ofLarge);
    const { id } = steps.add(name, sides, { ...operation, type: KEEPING[1 - small]! });
    const found = `row.value[${small}]`;
    matches = then(id, 'Matched', 'filter', `(row) => ${found} !== null`);
    const unboxed = row(`${found} === null ? null : ${found}.held`, `row.value[${1 - small}]`);
    rows = then(id, 'Unbox', 'map', unboxed);
  } else rows = matches = steps.add(name, inputs, { ...operation, type: 'inner' }).id;

  const keys = steps.add(
    `${name}/Matched keys`,
    [then(matches, 'Keys', 'map', '(row) => row.key')],
    { kind: 'combine', key: 'element', parts: [{ kind: 'count' }], emitWhenEmpty: false },
  );
  const counted = steps.add(`${name}/Unmatched`, [ofSmall, keys.id], {
    kind: 'join',
    type: 'left',
    nullKeys: 'match',
    isSilent: true,
  });
  const alone = then(counted.id, 'Unmatched/Filter', 'filter', '(row) => row.value[1] === null');
  const rest = then(alone, 'Unmatched/Map', 'map', row('row.value[0]', 'null'));
  return steps.add(`${name}/All`, [rows, rest], { kind: 'flatten' });
}
