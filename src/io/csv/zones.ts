// Wall-clock times in a time zone, from the rules that Intl has.

const DAY = 86_400_000;
const DAYS_KEPT = 100_000;

const converters = new Map<string, (wall: number) => number>();

function offsetsIn(timeZone: string): (time: number) => number {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  return (time) => {
    const text = format.format(Math.max(-8.64e15, Math.min(time, 8.64e15)));
    const [, sign, ...parts] = /GMT(?:([+\-−])(\d\d):(\d\d)(?::(\d\d))?)?/.exec(text)!;
    const seconds = parts.reduce((sum, part) => sum * 60 + Number(part || 0), 0);
    return (sign === '+' ? 1000 : -1000) * seconds;
  };
}

/**
 * Takes a wall-clock time, counted as if it were UTC, to the true one. A time that occurs twice is
 * the earlier, and one that was skipped moves forward, as in JavaScript's Date.
 */
export function fromZone(timeZone: string): (wall: number) => number {
  if (converters.has(timeZone)) return converters.get(timeZone)!;
  const offsetAt = offsetsIn(timeZone);
  const days = new Map<number, [before: number, after: number]>();
  const convert = (wall: number): number => {
    const day = Math.floor(wall / DAY);
    let offsets = days.get(day);
    if (!offsets) {
      if (days.size === DAYS_KEPT) days.clear();
      days.set(day, (offsets = [offsetAt((day - 1) * DAY), offsetAt((day + 2) * DAY)]));
    }
    const [before, after] = offsets;
    const isAfter =
      before !== after && offsetAt(wall - before) !== before && offsetAt(wall - after) === after;
    return wall - (isAfter ? after : before);
  };
  converters.set(timeZone, convert);
  return convert;
}
