import { describe, expect, test } from 'vitest';
import { Count, Create, ParDo, Pipeline, Sum } from '../../src/index.js';
import type { PCollection, PipelineOptions } from '../../src/index.js';
import {
  DIRECT,
  backends,
  failure,
  forced,
  inWasm,
  onWorkers,
  sortedByKey,
} from '../support/index.js';

const LENGTH = 50_000;
/** Between the elements that planning samples, and among them. */
const [UNSAMPLED, SAMPLED] = [30_001, 25_000];
const SHARED = forced({ partitionBytes: 64 * 1024 });

const trips = (length = LENGTH): any[] =>
  Array.from({ length }, (_, id) => ({ id, fare: id / 4, zone: `z${id % 7}`, stops: [id] }));

const from = (rows: any[], options: PipelineOptions = SHARED): PCollection<any> =>
  new Pipeline(options).apply(Create.from(rows));

/** Runs a job over fresh rows on workers and on the direct runner, and gives the first's root. */
async function compared(
  job: (source: PCollection<any>, rows: any[]) => PCollection<any>,
  make = trips,
  options = SHARED,
) {
  const [mine, theirs] = [make(), make()];
  const { elements, result } = await job(from(mine, options), mine).toArrayWithResult();
  const expected = await job(from(theirs, DIRECT), theirs).toArray();
  expect(elements.length).toBe(expected.length);
  const differs = elements.findIndex((element, i) => !Object.is(element, expected[i]));
  expect(elements[differs]).toBe(expected[differs]);
  return result.plan.steps[0]!;
}

const withRow = (index: number, row: () => unknown) => () => trips().with(index, row());

describe('a large array of objects', () => {
  test('reaches WebAssembly', async () => {
    const sum = from(trips(), {})
      .filter((trip) => trip.id % 2 === 0)
      .map((trip) => trip.fare * 4)
      .apply(Sum.globally());
    expect(await inWasm(sum)).toEqual([(LENGTH / 2) * (LENGTH / 2 - 1)]);
  });

  test('reaches workers, in order', async () => {
    const texts = from(trips()).map(({ id, zone }) => JSON.stringify([id, zone]));
    expect(await onWorkers(texts)).toEqual(trips().map(({ id, zone }) => `[${id},"${zone}"]`));
  });

  test('is counted with no column', async () => {
    expect(await onWorkers(from(trips()).apply(Count.globally()))).toEqual([LENGTH]);
  });

  test('gives each row once, however long its steps take', async () => {
    await compared((source) => source.map((trip) => trip.zone + trip.id), trips, {});
    await compared(
      (source) => source.map((trip) => JSON.stringify(Array(200).fill(trip.id)).length),
      trips,
      { workers: 2 },
    );
  });

  test('stays on the main thread if it is one element shorter', async () => {
    const plan = (
      await from(trips(LENGTH - 1))
        .map((trip) => trip.id)
        .toArrayWithResult()
    ).result.plan;
    expect(backends(plan)).toEqual(['js-main', 'js-main']);
  });

  test('may hold instances, whose own fields are read', async () => {
    class Trip {
      fare = 2;
      get double() {
        return this.fare * 2;
      }
    }
    const make = () => Array.from({ length: LENGTH }, () => new Trip());
    expect(await compared((source) => source.map((trip) => trip.fare), make)).toMatchObject({
      backend: 'wasm',
    });
    expect(await compared((source) => source.map((trip) => trip.double), make)).toMatchObject({
      backend: 'js-main',
    });
  });

  test("fails with the function's own error", async () => {
    const rows = trips().with(UNSAMPLED, { zone: null });
    const error = await failure(
      from(rows)
        .map((trip) => trip.zone.length)
        .toArray(),
    );
    expect(error).toMatchObject({ code: 'USER_CODE', cause: expect.any(TypeError) });
  });
});

describe.each([UNSAMPLED, SAMPLED])('an odd element at %i', (index) => {
  test.each([-0, NaN, null, undefined, '1', true, 1n, Symbol.iterator, Math])(
    'keeps the fare %o',
    async (fare) => {
      await compared(
        (source) => source.map((trip) => trip.fare),
        withRow(index, () => ({ fare })),
      );
    },
  );

  test.each(['\ud800', '\ufeffa\0', '', 'é😀'])('keeps the text %j', async (zone) => {
    await compared(
      (source) => source.map((trip) => trip.zone),
      withRow(index, () => ({ zone })),
    );
  });

  test.each([
    ['lack the property', () => ({})],
    ['inherit it', () => Object.create({ fare: 7 })],
    ['be a string', () => 'text'],
  ])('may %s', async (_, row) => {
    await compared((source) => source.map((trip) => trip.fare), withRow(index, row));
  });

  test('is summed with the rows on both sides of it', async () => {
    const sums = (options: PipelineOptions) =>
      from(trips().with(index, { zone: 3, fare: 1 }), options)
        .map((trip) => ({ key: trip.zone, value: trip.fare }))
        .apply(Sum.perKey())
        .toArray();
    expect(sortedByKey(await sums(SHARED))).toEqual(sortedByKey(await sums(DIRECT)));
  });

  test('has its getter run once', async () => {
    let calls = 0;
    const rows = trips().with(index, {
      get fare() {
        return -++calls;
      },
    });
    expect(
      (
        await from(rows)
          .map((trip) => trip.fare)
          .toArray()
      )[index],
    ).toBe(-1);
    expect(calls).toBe(1);
  });

  test('has only the trap run that the function sets off', async () => {
    const traps: unknown[] = [];
    const handler = new Proxy({}, { get: (_, trap) => void traps.push(trap) });
    const rows = trips().with(index, new Proxy({ fare: -1 }, handler));
    expect(
      (
        await from(rows)
          .map((trip) => trip.fare)
          .toArray()
      )[index],
    ).toBe(-1);
    expect(traps).toEqual(['get']);
  });
});

test('the plan says where an array stopped being shared', async () => {
  const root = await compared(
    (source) => source.map((trip) => trip.fare),
    withRow(UNSAMPLED, () => ({ fare: 'free' })),
  );
  expect(root).toMatchObject({ rowsOut: LENGTH, reason: expect.stringContaining('30,001') });
});

describe("the caller's objects", () => {
  test('come out of a filter themselves', async () => {
    const rows = trips();
    const { elements, result } = await from(rows)
      .filter((trip) => trip.id === 9)
      .toArrayWithResult();
    expect(elements[0]).toBe(rows[9]);
    expect(result.plan.steps[0]!.reason).toContain('whole elements');
  });

  test.each<[(trip: any) => unknown, unknown]>([
    [(trip) => (trip.fare = -1), -1],
    [(trip) => trip.fare++, 3],
    [(trip) => delete trip.fare, undefined],
    [(trip) => delete trip?.fare, undefined],
    [(trip) => ([trip.fare] = [5]), 5],
  ])('are changed by %s', async (change, fare) => {
    const rows = trips();
    await from(rows).map(change).apply(Count.globally()).toArray();
    expect(rows[8].fare).toBe(fare);
  });

  test('are read after an earlier row has changed them', async () => {
    await compared((source, rows) =>
      source
        .map((trip) => ({ id: trip.id, fare: trip.fare }))
        .map(({ id, fare }) => (rows[(id + 1) % LENGTH].fare = fare + 1)),
    );
  });

  test('are read after a step has changed the one that it captures', async () => {
    await compared((source, rows) => {
      const later = rows[UNSAMPLED];
      return source
        .map((trip) => trip.fare)
        .map((fare) => (Object.assign(later, { fare: -fare }), fare));
    });
  });

  test('are read as a DoFn has left them in setup', async () => {
    await compared((source, rows) =>
      source.apply(
        ParDo.of({
          setup: () => void Object.assign(rows[SAMPLED], { fare: Math }),
          process: (trip: any) => [trip.fare],
        }),
      ),
    );
  });

  test("come through the array's own iterator", async () => {
    const make = () => Object.assign(trips(), { [Symbol.iterator]: () => trips(3).values() });
    await compared((source) => source.map((trip) => trip.id), make);
  });
});
