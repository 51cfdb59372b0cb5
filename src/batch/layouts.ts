// The columns of several batches, seen as those of one.

import {
  ENCODED_CELL,
  NESTED_CELL,
  hasLanes,
  hasSeveral,
  type ColumnLayout,
  type Form,
} from './batch.js';

/** The way to a column: a field, and then each object's form with the place of a part in it. */
export interface ColumnPath {
  field: number;
  steps: readonly [form: Form, part: number][];
}

/** Where a batch has a column. */
export interface ColumnPlace {
  tags: number;
  form: Form | undefined;
  /** Its numbers among the columns with lanes and among those with tags, if it is one. */
  lanes: number;
  ownTags: number;
  /** Whether every row has the objects above it. */
  isEverywhere: boolean;
}

export function sameForm(a: Form | undefined, b: Form | undefined): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  return a.length === b.length && a.every((name, i) => name === b[i]);
}

export function partOf({ field, steps }: ColumnPath, form: Form, part: number): ColumnPath {
  return { field, steps: [...steps, [form, part]] };
}

/** It has the form that most rows have. An object of any other counts as encoded. */
export function mergeLayouts(all: readonly [layout: ColumnLayout, rows: number][]): ColumnLayout {
  const forms: { form: Form; rows: number }[] = [];
  let tags = 0;
  for (const [[own, form], rows] of all) {
    tags |= own;
    const known = forms.find((other) => sameForm(other.form, form));
    if (known) known.rows += rows;
    else if (form !== undefined) forms.push({ form, rows });
  }
  if (forms.length === 0) return [tags];
  const { form } = forms.reduce((most, other) => (other.rows > most.rows ? other : most));
  const alike = all.filter(([layout]) => sameForm(layout[1], form));
  const children = alike[0]![0][2]!.map((_, i) =>
    mergeLayouts(alike.map(([layout, rows]) => [layout[2]![i]!, rows])),
  );
  return [forms.length > 1 ? tags | (1 << ENCODED_CELL) : tags, form, children];
}

/** Undefined if no row has it. */
export function findColumn(
  fields: readonly ColumnLayout[],
  { field, steps }: ColumnPath,
): ColumnPlace | undefined {
  let [lanes, ownTags] = [0, 0];
  const pass = (tags: number): void => {
    lanes += Number(hasLanes(tags));
    ownTags += Number(hasSeveral(tags));
  };
  const skip = ([tags, , children]: ColumnLayout): void => {
    pass(tags);
    children?.forEach(skip);
  };
  fields.slice(0, field).forEach(skip);
  let layout = fields[field];
  let isEverywhere = true;
  for (const [form, part] of steps) {
    if (!layout || !sameForm(layout[1], form)) return undefined;
    isEverywhere &&= layout[0] === 1 << NESTED_CELL;
    pass(layout[0]);
    layout[2]!.slice(0, part).forEach(skip);
    layout = layout[2]![part];
  }
  return layout && { tags: layout[0], form: layout[1], lanes, ownTags, isEverywhere };
}
