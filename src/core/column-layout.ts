// The tree of columns that one field of a batch has.

/** `tags` has a bit for each tag in use. `form` is a record's property names, or an array's length. */
export type ColumnLayout = [tags: number, form?: Form, children?: ColumnLayout[]];
export type Form = readonly string[] | number;
