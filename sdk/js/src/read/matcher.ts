// The steps of a lookup that see its keys: unsealing them, naming their buckets, and searching those.

import type { ErrorCode } from "../error.js";
import type { Found } from "../formats/bucket.js";
import type { Invalid } from "../rules/grammar.js";
import type { Agreement, Warn } from "../versions/agree.js";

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

/** The parts of the error for keys that no replica would unseal. */
export type Refusal = [code: ErrorCode, message: string, options: ErrorOptions];

/** The number of `keys` includes the padding. Sealed entries are decrypted only if it `opens` them. */
export type MakeMatcher = (keys: number, opens: boolean) => Matcher;

/** Serves one lookup. No step throws because of a key, and each runs within a public wait. */
export interface Matcher {
  /** The milliseconds that each step may take, beyond those for the rows. Public sizes fix them. */
  readonly timeToHash: number;
  readonly timeToSearch: number;
  /** Comes first if the records are sealed, and has waits of its own. */
  unseal?(agreement: Agreement, keys: unknown[], warn: Warn): Promise<Refusal | undefined>;
  /** The buckets that the keys need, which may be fewer than the rows. */
  hash(keys: unknown[]): number[];
  /** An outcome for each key, in order. It passes over every bucket once, padding included. */
  search(proven: Proven[]): (Match | Invalid)[];
  /** Zeroes what it knows of the keys. */
  wipe(): void;
}
