// The reader's side of the VOPRF of RFC 9497, with the suite ristretto255-SHA512.

import { ristretto255_oprf } from "@noble/curves/ed25519.js";

import { type Bytes, joined } from "../formats/bytes.js";

const { voprf } = ristretto255_oprf;

const ELEMENT_BYTES = 32;
const PROOF_BYTES = 64;

/** The inputs of one request, each under a blind of its own. */
export class Blinded {
  readonly request: Bytes;
  readonly replyBytes: number;
  readonly #items: { input: Uint8Array; blind: Uint8Array; blinded: Uint8Array }[];

  constructor(inputs: Uint8Array[]) {
    this.#items = inputs.map((input) => ({ input, ...voprf.blind(input) }));
    this.request = joined(this.#items.map(({ blinded }) => blinded));
    this.replyBytes = this.request.length + PROOF_BYTES;
  }

  /** The output for each input, or none at all if any part of the `reply` is wrong. */
  finalize(publicKey: Uint8Array, reply: Uint8Array): Uint8Array[] | undefined {
    const items = this.#items.map((item, place) => {
      const start = place * ELEMENT_BYTES;
      return { ...item, evaluated: reply.subarray(start, start + ELEMENT_BYTES) };
    });
    try {
      return voprf.finalizeBatch(items, publicKey, reply.subarray(this.request.length));
    } catch {
      // The library checks every element and the proof before it touches an input or a blind.
      return undefined;
    }
  }

  wipe(): void {
    for (const { blind } of this.#items) blind.fill(0);
  }
}
