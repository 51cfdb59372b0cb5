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
