/** Reads a cell that the kernels cannot, into the lane at `out`. Returns a CELL_ status. */
export declare function readCell(type: i32, start: usize, length: usize, out: usize): i32;
