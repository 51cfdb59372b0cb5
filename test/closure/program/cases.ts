// A user's program, for tools to rewrite.

import { Create, DoFn, KV, ParDo, Pipeline, type PCollection, type ProcessContext } from 'beamfuse';
import label, * as tariff from './tariff.js';
import { fare, raiseSurcharge, surcharge } from './tariff.js';

const INPUT = Array.from({ length: 40 }, (_, i) => i);

class Scale extends DoFn<number, number> {
  readonly #offset = 1;
  constructor(private readonly factor: number) {
    super();
  }
  process(x: number, c: ProcessContext<number>): void {
    c.output(this.scaled(x) + this.#offset);
  }
  protected scaled(x: number): number {
    return x * this.factor;
  }
}

class Padded extends Scale {
  protected override scaled(x: number): number {
    return Number(super.scaled(x).toPrecision(3));
  }
}

const names = new Map([[39, 'last']]);
const digits = /\d$/;
let count = 0;

const CASES: Record<string, (input: PCollection<number>) => PCollection<unknown>> = {
  imports: (input) => input.map((x) => KV.of(names.get(x) ?? 'other', fare(x) + tariff.RATES.day)),
  fields: (input) => input.apply(ParDo.of(new Scale(2))),
  helper: (input) => input.map((x) => label(x).replace(digits, '')),
  subclass: (input) => input.apply(ParDo.of(new Padded(0.33))),
  counter: (input) => input.map((x) => x + count++),
  liveImport: (input) => input.map((x) => x + surcharge).map((x) => x + raiseSurcharge()),
  liveNamespace: (input) => input.map((x) => x + tariff.surcharge).map((x) => x + raiseSurcharge()),
};

/** For each case, its first step's backend and its last element. */
export async function runCases(): Promise<Record<string, [string, unknown]>> {
  const outcomes: Record<string, [string, unknown]> = {};
  for (const [name, build] of Object.entries(CASES)) {
    const input = Pipeline.create({ workers: 2, partitionBytes: 32 }).apply(Create.from(INPUT));
    const { elements, result } = await build(input).toArrayWithResult();
    outcomes[name] = [result.plan.steps[1]!.backend, elements.at(-1)];
  }
  return outcomes;
}
