import type { TimeWindow } from '../../core/time.js';
import { Writer } from '../../spill/bytes.js';
import { DiskMap } from '../../spill/disk-map.js';
import { writeKey, writeWindow } from '../../spill/keyed.js';
import { MustFit } from '../../spill/must-fit.js';
import { refuseStrays, type Store } from '../../spill/store.js';

/** A window, for its cells, or the id of a large bag, set or map. */
type Space = TimeWindow | number;

function keyWriter(space: Space, key: unknown): (out: Writer) => void {
  return (out) => {
    out.count(typeof space === 'number' ? space : 0);
    if (typeof space !== 'number') writeWindow(out, space);
    writeKey(out, key);
  };
}

/** One step's state on the disk: lists of values, by key. */
export class Shelf {
  readonly #store: Store;
  readonly #map: DiskMap;
  readonly #out = new Writer();
  #ids = 0;

  constructor(store: Store) {
    this.#store = store;
    this.#map = new DiskMap(store.spill.folder);
  }

  newId(): number {
    return ++this.#ids;
  }

  get(space: Space, key: unknown): unknown[] | undefined {
    const input = this.#map.get(keyWriter(space, key));
    if (!input) return undefined;
    const values: unknown[] = [];
    for (let left = input.count(); left > 0; left--) values.push(this.#store.decoder.read(input));
    return values;
  }

  set(space: Space, key: unknown, values: readonly unknown[]): void {
    this.#out.count(values.length);
    for (const value of values) this.#store.encoder.write(this.#out, value);
    refuseStrays(this.#store.encoder);
    this.#map.set(keyWriter(space, key), this.#out.take());
  }

  delete(space: Space, key: unknown): void {
    this.#map.delete(keyWriter(space, key));
  }

  /** For reading a whole bag, set or map. */
  watch(): MustFit {
    return new MustFit(
      'what read() gives',
      'Emit and clear the state more often, or use GroupByKey',
      Infinity,
    );
  }
}
