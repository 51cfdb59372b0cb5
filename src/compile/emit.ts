// Writes a program as AssemblyScript: a loop that parses numbers, computes and aggregates, or a few
// in a row. Nothing of the user's is in the source, not even a number: constants, tables and field
// positions are read from memory.

import type { Column } from '../core/formats.js';
import { isUniform, type Ref } from '../expr/ir.js';
import type { Aggregation, Linkage, Program } from '../kernel/program.js';
import { operandsOf } from '../kernel/vectors.js';
import { FUEL, Lanes, PARTS, TURN_BYTES, allTrue, suffix } from './lanes.js';
import { splitIntoPhases } from './phases.js';
import { Unit } from './unit.js';

export interface Emitted extends Linkage {
  source: string;
}

/** Each column adds to the time that compiling takes. The prebuilt kernels parse any more. */
const MAX_PARSED = 8;

function parseColumn(unit: Unit, { type, nullable }: Column, column: number): string[] {
  const [field, values] = [
    unit.bound({ column, part: 'field' }),
    unit.bound({ column, part: 'values' }),
  ];
  const nulls = nullable ? unit.bound({ column, part: 'nulls' }) : '0';
  const cells = (offset: number): string =>
    unit.inlined(
      'short-number',
      'shortCells',
      unit.bound({ name: 'CELL_TABLES' }),
      `${unit.bound({ name: 'rowFields' })} + (at >> 1) + ${offset}`,
      field,
      String(type === 'integer'),
    );
  const readCells = unit.external(
    'kernels',
    'readCells',
    '(first: usize, last: usize, field: usize, type: i32, out: usize, nulls: usize): void',
  );
  const code = unit.imported('layout', type === 'integer' ? 'CELL_INTEGER' : 'CELL_NUMBER');
  const names = PARTS.map((part) => `cells${column}${suffix(part)}`);
  return [
    ...PARTS.map((part) => `const ${names[part]} = ${cells(part * 8)};`),
    // The nulls first: if nothing reads the column, they share a vector with its values.
    ...(nullable
      ? PARTS.map((part) => `v128.store(${nulls} + at, i64x2.splat(0), ${part * 16});`)
      : []),
    ...PARTS.map((part) => `v128.store(${values} + at, ${names[part]}, ${part * 16});`),
    `if (!${allTrue(names.map((name) => `f64x2.eq(${name}, ${name})`))}) {`,
    `${readCells}(at >> 3, min(at + ${TURN_BYTES}, end) >> 3, ${field}, ${code}, ${values}, ${nulls});`,
    '}',
  ];
}

function findGroup(unit: Unit, { keyType, keys }: Aggregation, table: string): string[] {
  if (keyType === 'null' || keyType === 'undefined')
    return ['const group = 0;', `${table}.size = 1;`];
  const key = `${unit.bound({ vector: keys })} + lane`;
  return [
    `let group = ${unit.inlined('probe', 'probeNumber', table, `load<u64>(${key})`)};`,
    `if (group < 0) group = ${unit.external('kernels', 'groupOfNumber', '(table: Table, lane: usize): i32')}(${table}, ${key});`,
  ];
}

function aggregate(unit: Unit, { instructions, aggregations }: Program, index: number): string[] {
  const aggregation = aggregations[index]!;
  const table = unit.once(
    `groups${index}`,
    () => `changetype<${unit.imported('inline/probe', 'Table')}>(${unit.bound({ table: index })})`,
  );
  const lane = (type: string, ref: Ref): string =>
    `load<${type}>(${unit.bound({ vector: ref })} + lane)`;
  const slotBytes = unit.imported('layout', 'SLOT_BYTES');
  const parts = aggregation.parts.flatMap(({ kind, values, present }, part) => {
    const slot = `slots + ${part} * ${slotBytes}`;
    if (kind === 'count') return `${unit.inlined('slots', 'countOne', slot)};`;
    const known = instructions[present]!;
    const opening =
      known.code === 'constant' && known.value ? '{' : `if (${lane('u32', present)}) {`;
    if (kind === 'min' || kind === 'max')
      return [
        opening,
        `${unit.inlined('slots', 'addToExtreme', slot, lane('f64', values), String(kind === 'max'))};`,
        '}',
      ];
    const keep = unit.external(
      'host',
      'keepRemainder',
      '(aggregation: i32, part: i32, group: i32, amount: f64): void',
    );
    return [
      opening,
      `const rest = ${unit.inlined('slots', 'addToSum', slot, lane('f64', values))};`,
      `if (rest != 0) ${keep}(${index}, ${part}, group, rest);`,
      '}',
    ];
  });
  return [
    `for (let lane = at, last = min(at + ${TURN_BYTES}, end); lane < last; lane += 8) {`,
    `if (!${lane('u32', aggregation.mask)}) continue;`,
    ...findGroup(unit, aggregation, table),
    `const slots = ${table}.states + group * ${aggregation.parts.length} * ${slotBytes};`,
    ...parts,
    '}',
  ];
}

/** The rest are left to the prebuilt kernels, so that keys come out in the same order with either. */
function isInlined(aggregation: Aggregation, all: readonly Aggregation[]): boolean {
  const { step, keyType, windows, parts } = aggregation;
  return (
    !windows &&
    parts.every(({ kind }) => kind !== 'smallest' && kind !== 'largest') &&
    keyType !== 'string' &&
    keyType !== 'packed' &&
    !all.some((other) => other !== aggregation && other.step === step && other.keyType === keyType)
  );
}

/** `columns` are those of a CSV file, of which it parses the declared numbers. */
export function emit(program: Program, columns: readonly Column[] = []): Emitted {
  const { instructions } = program;
  const unit = new Unit();
  const parsed = [...columns.keys()]
    .filter((i) => !columns[i]!.origin && ['number', 'integer'].includes(columns[i]!.type))
    .slice(0, MAX_PARSED);
  const aggregations = [...program.aggregations.keys()].filter((i) =>
    isInlined(program.aggregations[i]!, program.aggregations),
  );
  const phases = splitIntoPhases(program, aggregations);
  const phaseOf = new Map(phases.flatMap((phase) => phase.computed.map((ref) => [ref, phase])));
  const stored = new Set(program.outputs);
  instructions.forEach((instruction, ref) => {
    for (const operand of instruction ? operandsOf(instruction) : []) {
      if (phaseOf.get(operand) !== phaseOf.get(ref) && !isUniform(instructions[operand]!))
        stored.add(operand);
    }
  });

  const body: string[] = [];
  if (instructions.some((instruction) => instruction?.code === 'loop'))
    body.push(`const FUEL = ${FUEL};`, 'let fuel = FUEL;');
  // The loop reads past the last row, where a pointer from another file may be.
  if (parsed.length > 0)
    body.push(
      `memory.fill(${unit.bound({ name: 'rowFields' })} + (rows << 2), 0, ${TURN_BYTES / 2});`,
    );
  for (const [index, phase] of phases.entries()) {
    const lanes = new Lanes(unit, program);
    for (const ref of phase.computed) lanes.add(ref, instructions[ref]!);
    for (const ref of phase.computed) if (stored.has(ref)) lanes.store(ref);
    const lines = [
      ...(index === 0
        ? parsed.flatMap((column) => parseColumn(unit, columns[column]!, column))
        : []),
      ...lanes.lines,
      ...phase.aggregations.flatMap((aggregation) => aggregate(unit, program, aggregation)),
    ];
    const count = phase.domain === undefined ? 'rows' : `lanes${phase.domain}`;
    if (lines.length > 0)
      body.push(
        `for (let at: usize = 0, end = ${count} << 3; at < end; at += ${TURN_BYTES}) {`,
        ...lines,
        '}',
      );
    for (const ref of phase.after) {
      body.push(
        `const lanes${ref} = ${unit.external('host', 'computeOne', '(vector: i32, rows: usize): usize')}(${ref}, rows);`,
      );
    }
  }
  return { source: unit.source(body), bindings: unit.bindings, columns: parsed, aggregations };
}
