// Apart from the parser, which workers do not load.

/** Starts the names that rewriting adds. */
export const ADDED = '$beamfuse$';
/** Holds what `super` means: a method's parent prototype, or a class's parent class. */
export const SUPER = `${ADDED}super`;
/** Stands for an arrow function's outer `this`, as a captured variable. */
export const OUTER_THIS = `${ADDED}this`;
/** `this.#x` becomes `this[…x]`, so that a copy can be given private fields with no constructor call. */
export const PRIVATE = `${ADDED}_`;
