// A regular expression as i32 words, which src/expr/regex-program.ts writes. A set of ASCII characters
// is 16 bytes: bit `c >> 4` of byte `c & 15` says whether it has `c`.

/** The header, by byte offset: the host's id, the number of groups, flags, and the set that a match starts with. */
export const ID: usize = 0;
export const GROUPS: usize = 4;
export const FLAGS: usize = 8;
export const FIRST_SET: usize = 12;
export const CODE: usize = 28;

export const IS_GLOBAL: i32 = 1;
/** A match can only start where the text does. */
export const IS_ANCHORED: i32 = 2;
export const HAS_FIRST_SET: i32 = 4;

/** Each instruction is one of these, and then its operands. A target is a number of bytes from the instruction. */
export const enum Op {
  Match,
  /** A character. */
  Character,
  /** The least and the most characters, whether it may give some back, and their set. */
  Run,
  /** The target to try first, and the other. */
  Split,
  /** A target. */
  Jump,
  /** A slot: twice a group's number for its start, and one more for its end. */
  Save,
  Clear,
  /** Whether a line's counts too. */
  Start,
  End,
  /** Whether it is negated. */
  Boundary,
  /** Whether it is negated, and the target after its own instructions, which end in `Match`. */
  Lookahead,
}
