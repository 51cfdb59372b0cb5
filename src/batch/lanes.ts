// Values that are still in WebAssembly's vectors, described for those who take them without making objects.

/** A vector, by the number of its first 8-byte lane. It has a lane for each row, or for each token. */
export interface LaneVector {
  first: number;
  isOfTokens: boolean;
}

/** A fixed structure whose leaves are vectors. A string's lane is the address and the length of its UTF-8. */
export type Lanes =
  | { type: 'null' | 'undefined' }
  | ({ type: 'number' | 'boolean' | 'string' } & LaneVector)
  | { type: 'either'; test: LaneVector; yes: Lanes; no: Lanes }
  | { type: 'record'; names: readonly string[]; parts: readonly Lanes[] }
  | { type: 'array'; parts: readonly Lanes[] };

/** Some elements, in order: the row and the token of each. */
export interface Selection {
  memory: { bytes: Buffer; i32: Int32Array; f64: Float64Array };
  rows: Int32Array;
  tokens: Int32Array;
  /** 0, 1, 2 and so on, one for each element. */
  all: Int32Array;
}

/** One way out of the kernels. `side` is set if its values are those of one input of a join. */
export interface LaneElement {
  element: Lanes;
  moment: Lanes | undefined;
  side: number | undefined;
}

/** A barrier's other way in. */
export interface LaneTaker {
  /** It may change between any two elements. */
  readonly takesLanes: boolean;
  /** Undefined if such elements must come as objects. */
  lanesInput(shape: LaneElement): ((selection: Selection) => void) | undefined;
}

export function indexesOf({ isOfTokens }: LaneVector, { rows, tokens }: Selection): Int32Array {
  return isOfTokens ? tokens : rows;
}

export function fieldOf(lanes: Lanes | undefined, name: string): Lanes | undefined {
  return lanes?.type === 'record' ? lanes.parts[lanes.names.indexOf(name)] : undefined;
}

/** Those of the chosen elements for which a mask is true, and the others. */
export function splitBy(
  test: LaneVector,
  selection: Selection,
  chosen: Int32Array,
): [yes: Int32Array, no: Int32Array] {
  const { i32 } = selection.memory;
  const indexes = indexesOf(test, selection);
  const { first } = test;
  let count = 0;
  for (let i = 0; i < chosen.length; i++) count += i32[(first + indexes[chosen[i]!]!) * 2]! & 1;
  if (count === 0) return [chosen.subarray(0, 0), chosen];
  if (count === chosen.length) return [chosen, chosen.subarray(0, 0)];
  const both = new Int32Array(chosen.length);
  for (let i = 0, yes = 0, no = count; i < chosen.length; i++)
    both[i32[(first + indexes[chosen[i]!]!) * 2] ? yes++ : no++] = chosen[i]!;
  return [both.subarray(0, count), both.subarray(count)];
}
