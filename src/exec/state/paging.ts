// A cell to a flat list of values for the disk, and back.

import { StateSpec, type Timer } from '../../core/state.js';
import type { Cell } from './cell.js';
import { Entries, Items } from './contents.js';
import type { Shelf } from './shelf.js';

export type Field = [field: StateSpec<unknown> | Timer, name: string];

function partsOf({ values, timers }: Cell, place: number, shelf: Shelf): unknown[] {
  const [content, timer] = [values[place], timers[place]];
  if (timer) return [timer.time, timer.timestamp, timer.serial];
  if (content instanceof Items || content instanceof Entries) return content.pack(shelf);
  return content === undefined ? [] : [content];
}

export function pageOut(cell: Cell, shelf: Shelf): void {
  const list = [cell.key];
  for (let place = 0; place < cell.values.length; place++) {
    const parts = partsOf(cell, place, shelf);
    list.push(parts.length, ...parts);
  }
  shelf.set(cell.owner.window, cell.key, list);
}

/** Fills a new cell, if the disk has anything for it. */
export function pageIn(cell: Cell, fields: readonly Field[], shelf: Shelf): void {
  const list = shelf.get(cell.owner.window, cell.key);
  if (!list) return;
  cell.key = list[0];
  cell.isStored = true;
  let at = 1;
  for (const [place, [field, id]] of fields.entries()) {
    const parts = list.slice(at + 1, (at += 1 + (list[at] as number)));
    if (parts.length === 0) continue;
    if (!(field instanceof StateSpec)) {
      const [time, timestamp, serial] = parts as [number, number, number];
      cell.timers[place] = {
        cell,
        place,
        id,
        timeDomain: field.timeDomain,
        time,
        timestamp,
        serial,
        isQueued: true,
      };
    } else if (field.kind === 'bag') cell.values[place] = Items.unpack(parts, shelf);
    else if (field.kind === 'set' || field.kind === 'map')
      cell.values[place] = Entries.unpack(parts, shelf);
    else cell.values[place] = parts[0];
  }
}
