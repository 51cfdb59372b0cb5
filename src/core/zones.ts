// Time zones, from the rules that the host has. A wall-clock time is counted as if it were UTC.

export const DAY_MS = 86_400_000;
/** The furthest that a Date is from 1970. */
export const LAST_TIME = 8.64e15;

const DAYS_KEPT = 100_000;
const ZONES_KEPT = 1000;

/** Gives what a zone adds to a time, to make it a wall-clock one. */
export type Offsets = (time: number) => number;

const zones = new Map<string, Offsets>();

function clamped(time: number): number {
  return Math.max(-LAST_TIME, Math.min(time, LAST_TIME));
}

/** Those of a Date's local getters. Its getTimezoneOffset would drop the seconds that early offsets have. */
export const localOffsets: Offsets = (time) => {
  const date = new Date(clamped(time));
  const days = ((date.getDay() - date.getUTCDay() + 8) % 7) - 1;
  const hours = days * 24 + date.getHours() - date.getUTCHours();
  const minutes = hours * 60 + date.getMinutes() - date.getUTCMinutes();
  return (minutes * 60 + date.getSeconds() - date.getUTCSeconds()) * 1000;
};

/** The first time after `from`, and no later than `to`, that has another offset. */
export function nextChange(offsets: Offsets, from: number, to: number): number {
  for (const before = offsets(from); to - from > 1;) {
    const middle = from + Math.floor((to - from) / 2);
    if (offsets(middle) === before) from = middle;
    else to = middle;
  }
  return to;
}

/** It throws a RangeError for a zone that Intl does not know. */
export function offsetsIn(timeZone: string): Offsets {
  const known = zones.get(timeZone);
  if (known) return known;
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  const ask: Offsets = (time) => {
    const text = format.format(clamped(time));
    const [, sign, ...parts] = /GMT(?:([+\-−])(\d\d):(\d\d)(?::(\d\d))?)?/.exec(text)!;
    const seconds = parts.reduce((sum, part) => sum * 60 + Number(part || 0), 0);
    return (sign === '+' ? 1000 : -1000) * seconds || 0;
  };
  // Intl is slow, and no zone changes twice in a day.
  const days = new Map<number, [change: number, before: number, after: number]>();
  const offsets: Offsets = (time) => {
    const day = Math.floor(time / DAY_MS);
    let entry = days.get(day);
    if (!entry) {
      if (days.size === DAYS_KEPT) days.clear();
      const [from, to] = [day * DAY_MS - 1, (day + 1) * DAY_MS];
      const [before, after] = [ask(from), ask(to)];
      days.set(day, (entry = [before === after ? to : nextChange(ask, from, to), before, after]));
    }
    return time < entry[0] ? entry[1] : entry[2];
  };
  if (zones.size === ZONES_KEPT) zones.clear();
  zones.set(timeZone, offsets);
  return offsets;
}

/** A wall-clock time that occurs twice is the earlier, and one that was skipped moves forward, as in JavaScript's Date. */
export function fromWall(offsets: Offsets, wall: number): number {
  const before = offsets(wall - DAY_MS);
  const after = offsets(wall + DAY_MS);
  const isAfter =
    before !== after && offsets(wall - before) !== before && offsets(wall - after) === after;
  return wall - (isAfter ? after : before);
}
