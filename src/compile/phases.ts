// Divides a program among the loops of its compiled code.

import { isUniform, type Ref } from '../expr/ir.js';
import type { Program } from '../kernel/program.js';
import { operandsOf } from '../kernel/vectors.js';

export interface Phase {
  /** The `tokens` whose lanes it goes over; undefined for rows. */
  domain: Ref | undefined;
  computed: Ref[];
  aggregations: number[];
  after: Ref[];
}

/** The prebuilt kernels do these for the whole batch, between two loops. */
const BETWEEN = ['tokens', 'spread', 'total', 'join'];
const COMPUTED = ['kernel', 'host', 'loop', 'carried', 'repeat'];

/** In a longer body, V8 spills most values, and the code outgrows the processor's caches. */
const OPERATIONS = { least: 12, most: 24 };

/** The instructions that start a new loop: where few values are in flight, and no IR loop is open. */
function findCuts({ instructions }: Program): Set<Ref> {
  const lastUse = new Map<Ref, Ref>();
  const computed = [...instructions.keys()].filter((ref) =>
    COMPUTED.includes(instructions[ref]?.code ?? ''),
  );
  for (const ref of computed)
    for (const operand of operandsOf(instructions[ref]!))
      if (!isUniform(instructions[operand]!)) lastUse.set(operand, ref);

  let [depth, live] = [0, 0];
  const costs = computed.map((ref) => {
    const instruction = instructions[ref]!;
    const cost = depth > 0 ? Infinity : live;
    depth += Number(instruction.code === 'loop') - Number(instruction.code === 'repeat');
    live += Number(lastUse.has(ref));
    for (const operand of new Set(operandsOf(instruction)))
      live -= Number(lastUse.get(operand) === ref);
    return cost;
  });

  const cuts = new Set<Ref>();
  for (let start = 0; computed.length - start > OPERATIONS.most;) {
    const window = costs.slice(start + OPERATIONS.least, start + OPERATIONS.most + 1);
    start += OPERATIONS.least + window.lastIndexOf(Math.min(...window));
    if (costs[start]! < Infinity) cuts.add(computed[start]!);
  }
  return cuts;
}

export function splitIntoPhases(program: Program, inlined: readonly number[]): Phase[] {
  const { instructions, domains, aggregations } = program;
  const cuts = findCuts(program);
  const phases: Phase[] = [];
  const phaseFor = (domain: Ref | undefined, isCut = false): Phase => {
    const last = phases.at(-1);
    if (!last || isCut || last.domain !== domain || last.after.length > 0)
      phases.push({ domain, computed: [], aggregations: [], after: [] });
    return phases.at(-1)!;
  };
  phaseFor(undefined);
  for (const [ref, instruction] of instructions.entries()) {
    if (!instruction) continue;
    if (BETWEEN.includes(instruction.code)) phases.at(-1)!.after.push(ref);
    else if (COMPUTED.includes(instruction.code))
      phaseFor(domains[ref], cuts.has(ref)).computed.push(ref);
  }
  for (const index of inlined)
    phaseFor(domains[aggregations[index]!.mask]).aggregations.push(index);
  return phases;
}
