// The entries of one verified bucket, for lookups that try many fingerprints for each key. Like the
// search for exact keys, nothing here can fail.

import { type Found, skipEntry } from "./bucket.js";
import { Reader } from "./bytes.js";
import { FINGERPRINT_BYTES } from "./key.js";

export function byBucket(
  proven: [bucket: number, content: Uint8Array][],
  hasValues: boolean,
): Map<number, Entries> {
  return new Map(proven.map(([bucket, content]) => [bucket, new Entries(content, hasValues)]));
}

export class Entries {
  readonly #content: Uint8Array;
  /** Where each entry starts, and then where the last one ends. */
  readonly #starts: Uint32Array;
  /** How many values each entry has. */
  readonly #counts: Uint32Array;
  #length = 0;

  constructor(content: Uint8Array, hasValues: boolean) {
    const most = Math.floor(content.length / FINGERPRINT_BYTES);
    this.#content = content;
    this.#starts = new Uint32Array(most + 1);
    this.#counts = new Uint32Array(most);
    const input = new Reader(content);
    while (input.place < content.length) {
      const count = skipEntry(input, hasValues);
      if (input.overrun) return;
      this.#counts[this.#length++] = count;
      this.#starts[this.#length] = input.place;
    }
  }

  /** The values of the entry with this `fingerprint`, by bisection, since entries are in order. */
  find(fingerprint: Uint8Array): Found | undefined {
    const content = this.#content;
    let low = 0;
    let high = this.#length;
    while (low < high) {
      const middle = (low + high) >> 1;
      const entry = this.#starts[middle];
      let order = 0;
      for (let place = 0; place < FINGERPRINT_BYTES; place++) {
        order ||= content[entry + place] - fingerprint[place];
      }
      if (order === 0) {
        const start = entry + FINGERPRINT_BYTES;
        return { content, start, end: this.#starts[middle + 1], count: this.#counts[middle] };
      }
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return undefined;
  }
}
