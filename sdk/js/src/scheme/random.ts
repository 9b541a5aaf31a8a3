// Random numbers, from the platform alone. The promise of privacy rests on them.

import type { Bytes } from "../formats/bytes.js";

/** The most that `getRandomValues` gives at once. */
const QUOTA = 65536;

export function randomBytes(size: number): Bytes {
  const bytes = new Uint8Array(size);
  for (let start = 0; start < size; start += QUOTA) {
    crypto.getRandomValues(bytes.subarray(start, start + QUOTA));
  }
  return bytes;
}

/** Endless uniform numbers below `bound`, which is a power of two, so that none is favoured. */
export function* randomBelow(bound: number): Generator<number, never> {
  for (;;) {
    for (const word of new Uint32Array(randomBytes(1024).buffer)) yield word % bound;
  }
}
