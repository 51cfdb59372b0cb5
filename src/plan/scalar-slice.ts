// Finds the operations that lead from one state to the next. No vector can depend on its own lanes, so
// a loop over the rows computes these.

import type { Ir, Ref } from '../expr/ir.js';
import { Refusal } from '../expr/refusal.js';
import type { ScalarSlice } from '../kernel/program.js';
import { hasScalarForm } from '../kernel/scalar-source.js';
import { operandsOf } from '../kernel/vectors.js';

export function scalarSlice(
  { instructions }: Ir,
  state: readonly Ref[],
  results: readonly Ref[],
): ScalarSlice {
  const needed = new Set(results);
  for (const ref of needed)
    for (const operand of operandsOf(instructions[ref]!)) needed.add(operand);
  const carried = new Set(state);
  const operations: ScalarSlice['operations'] = [];
  for (const ref of [...needed].sort((a, b) => a - b)) {
    const instruction = instructions[ref]!;
    if (instruction.code === 'tokens') throw new Refusal('its state depends on pieces of text');
    if (!operandsOf(instruction).some((operand) => carried.has(operand))) continue;
    if (!hasScalarForm(instruction))
      throw new Refusal('it makes text of its state, or looks it up');
    carried.add(ref);
    operations.push([ref, instruction]);
  }
  const read = [...results, ...operations.flatMap(([, { operands }]) => operands)];
  return { operations, inputs: [...new Set(read)].filter((ref) => !carried.has(ref)) };
}
