/** Reads a cell that the kernels cannot, into the lane at `out`. Returns a CELL_ status. */
export declare function readCell(type: i32, start: usize, length: usize, out: usize): i32;

/** `how` is a TEXT_AS_ constant, or a radix for parseInt. */
export declare function convertText(how: i32, start: usize, length: usize): f64;

/** These two make a string, and put its lane at `out`. */
export declare function changeCase(upper: bool, start: usize, length: usize, out: usize): void;
export declare function printNumber(value: f64, out: usize): void;

/** Whether a splitter's class of characters holds this one. */
export declare function isMember(splitter: i32, codePoint: u32): bool;

/** A wall-clock time in the read's time zone, to the true one. */
export declare function fromZone(wall: f64): f64;

/** For a zone of `createZone`: its offset at a time, and the true time of a wall-clock one. */
export declare function zoneOffset(zone: i32, time: f64): f64;
export declare function zoneTime(zone: i32, wall: f64): f64;

export declare function parseDateText(start: usize, length: usize): f64;

/** These three put at `out` the lane that the kernels `toFixed`, `match` and `replace` would. */
export declare function printFixed(value: f64, decimals: i32, out: usize): void;
export declare function matchText(pattern: i32, start: usize, length: usize, out: usize): void;
export declare function replaceText(
  pattern: i32,
  start: usize,
  length: usize,
  byStart: usize,
  byLength: usize,
  out: usize,
): void;
