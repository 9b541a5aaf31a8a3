// From a key to its fingerprint and its bucket. Every client must do exactly this, for ever.

import { blake3 } from "@noble/hashes/blake3.js";

import { utf8ToBytes } from "./bytes.js";
import type { Header } from "./header.js";

export const FINGERPRINT_BYTES = 16;

/** Whether `key` is text that UTF-8 can hold: a string with no lone surrogate. */
export function isKey(key: unknown): key is string {
  return typeof key === "string" && !/\p{Surrogate}/u.test(key);
}

/** `String.trim` is no use here: it takes U+FEFF, and leaves U+0085. */
export function trimmed(key: string): string {
  const isSpace = (place: number): boolean => /\p{White_Space}/u.test(key.charAt(place));
  let start = 0;
  let end = key.length;
  while (isSpace(start)) start++;
  while (end > start && isSpace(end - 1)) end--;
  return key.slice(start, end);
}

/** The one spelling of an exact key. */
export function normalized(header: Header, key: string): string {
  const text = (header.spacedKeys > 0 ? key : trimmed(key)).normalize("NFC");
  return header.ignoresCase ? text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : text;
}

export function fingerprint(header: Header, key: string): Uint8Array {
  const text = utf8ToBytes(normalized(header, key));
  return blake3(text, { key: blake3(header.salt), dkLen: FINGERPRINT_BYTES });
}

/** The first `depth` bits of a fingerprint. Three bytes hold the most that there can be. */
export function bucketOf(header: Header, [first, second, third]: Uint8Array): number {
  return ((first << 16) | (second << 8) | third) >> (24 - header.depth);
}
