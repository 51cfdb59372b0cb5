// The constants that digits are converted with.

/** Loaded, not written inline: V8 would rebuild an inline constant on every turn of a loop. */
export const NUMBER_TABLES = memory.data<u64>([
  0x3030303030303030, // the digit 0
  0x1e1e1e1e1e1e1e1e, // a point, xor the digit 0
  0x1d1d1d1d1d1d1d1d, // a minus, xor the digit 0
  0x0909090909090909,
  0x0a010a010a010a01, // joins the two digits of a 16-bit lane in its high byte
  0x0001006400010064, // 100 and 1
  0x0001271000012710, // 10,000 and 1
  // The bytes of a cell, by its length.
  0,
  0xff00000000000000,
  0xffff000000000000,
  0xffffff0000000000,
  0xffffffff00000000,
  0xffffffffff000000,
  0xffffffffffff0000,
  0xffffffffffffff00,
  0xffffffffffffffff,
  0,
  // The two separators of an empty cell.
  0x0000001100000010,
]);
