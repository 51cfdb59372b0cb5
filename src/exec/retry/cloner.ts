import { Reader, Writer } from '../../spill/bytes.js';
import { Catalogue } from '../../spill/codec/catalogue.js';
import { Coders } from '../../spill/codec/coders.js';
import { Decoder } from '../../spill/codec/decoder.js';
import { Encoder } from '../../spill/codec/encoder.js';
import { weigh } from '../../spill/weigh.js';

/** An accumulator is copied before each call, so a large one would make its combine quadratic. */
export const MOST_COPIED_BYTES = 16 * 1024;

/** Deep copies, to go back to when a try fails. Parts that cannot be copied are shared. */
export class Cloner {
  readonly #out = new Writer();
  #codec: [Encoder, Decoder] | undefined;
  /** Whether the last copy shares nothing with its original. */
  wasWhole = true;

  /** One that weighs more than `mostBytes` is not copied at all. */
  copy<T>(value: T, mostBytes = Infinity): T {
    this.wasWhole = true;
    if (Object(value) !== value) return value;
    this.wasWhole = mostBytes === Infinity || weigh(value) <= mostBytes;
    if (!this.wasWhole) return value;
    const [encoder, decoder] = (this.#codec ??= newCodec());
    encoder.write(this.#out, value);
    this.wasWhole = encoder.stray === undefined;
    // Its catalogue would hold on to the shared parts.
    if (!this.wasWhole) this.#codec = undefined;
    return decoder.read(new Reader(this.#out.take())) as T;
  }
}

function newCodec(): [Encoder, Decoder] {
  const [catalogue, coders] = [new Catalogue(), new Coders()];
  return [
    new Encoder(catalogue, coders, { isState: true, sharedBytes: 0 }),
    new Decoder(catalogue, coders),
  ];
}
