import { Reader, Writer } from '../../shuffle/bytes.js';
import { Catalogue } from '../../shuffle/codec/catalogue.js';
import { Coders } from '../../shuffle/codec/coders.js';
import { Decoder } from '../../shuffle/codec/decoder.js';
import { Encoder } from '../../shuffle/codec/encoder.js';

/** Deep copies, to go back to when a try fails. Parts that cannot be copied are shared. */
export class Cloner {
  readonly #out = new Writer();
  #codec: [Encoder, Decoder] | undefined;
  /** Whether the last copy shares nothing with its original. */
  wasWhole = true;

  copy<T>(value: T): T {
    this.wasWhole = true;
    if (Object(value) !== value) return value;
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
