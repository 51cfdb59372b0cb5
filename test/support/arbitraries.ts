import fc from 'fast-check';

export const cuts = fc.record({
  partitionBytes: fc.oneof(
    fc.constantFrom(1, 2, 3, 15, 16, 17, 63, 64, 65, 4096),
    fc.integer({ min: 1, max: 300 }),
  ),
  workers: fc.constantFrom(1, 2),
});

export const soup = (pieces: string[], maxLength: number) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((parts) => parts.join(''));
