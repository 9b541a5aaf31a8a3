// The two steps of a lookup that see its keys: naming their buckets, and searching those.

import type { Found } from "../formats/bucket.js";
import type { Invalid } from "../rules/grammar.js";

export const NOT_TEXT: Invalid = "is not well-formed text; give a string with no lone surrogate";

/** A bucket that was read, with its content. */
export type Proven = [bucket: number, content: Uint8Array];

/** What the buckets say of a valid key. */
export interface Match {
  /** The entry that lists it, if it is listed. */
  entry: Found | undefined;
  /** With a key type, the rule that decided, or null if none covers the key. */
  rule?: string | null;
}

/** Serves one lookup. Neither step throws because of a key, and each runs within a public wait. */
export interface Matcher {
  /** The milliseconds that each step may take, beyond those for the rows. Public sizes fix them. */
  readonly timeToHash: number;
  readonly timeToSearch: number;
  /** The buckets that the keys need, which may be fewer than the rows. */
  hash(keys: unknown[]): number[];
  /** An outcome for each key, in order. It passes over every bucket once, padding included. */
  search(proven: Proven[]): (Match | Invalid)[];
  /** Zeroes what it knows of the keys. */
  wipe(): void;
}
