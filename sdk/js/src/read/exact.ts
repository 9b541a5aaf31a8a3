// Matches exact keys, each of which has one fingerprint and one bucket.

import { Search, type Sought } from "../formats/bucket.js";
import type { Header } from "../formats/header.js";
import { FINGERPRINT_BYTES, fingerprint, isKey } from "../formats/key.js";
import { type Matcher, NOT_TEXT } from "./matcher.js";

/** A matcher for a number of `keys` that includes the padding. */
export function exactMatcher(header: Header, keys: number): Matcher {
  const search = new Search(header);
  // One array of a public size holds them all, so that zeroing it does not show their number.
  const fingerprints = new Uint8Array(keys * FINGERPRINT_BYTES);
  let sought: (Sought | undefined)[] = [];

  const seek = (key: unknown, place: number): Sought | undefined => {
    if (!isKey(key)) return undefined;
    const kept = fingerprints.subarray(place * FINGERPRINT_BYTES, (place + 1) * FINGERPRINT_BYTES);
    const hashed = fingerprint(header, key);
    kept.set(hashed);
    hashed.fill(0);
    return search.seek(kept);
  };
  return {
    timeToHash: 0,
    timeToSearch: 0,
    hash(given) {
      sought = given.map(seek);
      return sought.flatMap((one) => one?.bucket ?? []);
    },
    search(proven) {
      for (const [bucket, content] of proven) search.walk(bucket, content);
      return sought.map((one) => (one ? { entry: one.content && one } : NOT_TEXT));
    },
    wipe: () => fingerprints.fill(0),
  };
}
