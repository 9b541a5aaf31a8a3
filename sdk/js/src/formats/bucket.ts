// Searches verified buckets for all keys of a lookup at once. The search cannot fail, or it would
// fail only for some keys, and it allocates nothing, however many entries and values it passes.

import { Reader } from "./bytes.js";
import type { Header } from "./header.js";
import { bucketOf, FINGERPRINT_BYTES } from "./key.js";

/** The values of an entry. */
export interface Found {
  /** The content of its bucket, unless that has no such entry. */
  content: Uint8Array | undefined;
  /** Where its values lie in that content, and how many they are. */
  start: number;
  end: number;
  count: number;
  /** Whether its one value stands for those of a sealed entry that its publisher has spoiled. */
  isUnreadable?: boolean;
}

/** One distinct key, and what the search has learnt of it. */
export interface Sought extends Found {
  readonly fingerprint: Uint8Array;
  readonly bucket: number;
  /** The next key with the same tag. */
  readonly next: Sought | undefined;
}

export class Search {
  readonly #header: Header;
  readonly #byTag = new Map<number, Sought>();

  constructor(header: Header) {
    this.#header = header;
  }

  /** Adds a key to those that are sought. A repeat gets what the first got. */
  seek(fingerprint: Uint8Array): Sought {
    const known = this.#find(fingerprint, 0);
    if (known) return known;
    const tag = tagAt(fingerprint, 0);
    const bucket = bucketOf(this.#header, fingerprint);
    const next = this.#byTag.get(tag);
    const sought = { fingerprint, bucket, next, content: undefined, start: 0, end: 0, count: 0 };
    this.#byTag.set(tag, sought);
    return sought;
  }

  /** Walks every entry in the `content` of `bucket`, and notes where those that are sought lie. */
  walk(bucket: number, content: Uint8Array): void {
    const input = new Reader(content);
    while (input.place < content.length) {
      const entry = input.place;
      const count = skipEntry(input, this.#header.hasValues);
      if (input.overrun) return;
      const sought = this.#find(content, entry);
      if (sought?.bucket !== bucket) continue;
      sought.content = content;
      sought.start = entry + FINGERPRINT_BYTES;
      sought.end = input.place;
      sought.count = count;
    }
  }

  /** The sought key whose fingerprint is at `start` in `bytes`. */
  #find(bytes: Uint8Array, start: number): Sought | undefined {
    for (let sought = this.#byTag.get(tagAt(bytes, start)); sought; sought = sought.next) {
      let bits = 0;
      for (let place = 0; place < FINGERPRINT_BYTES; place++) {
        bits |= sought.fingerprint[place] ^ bytes[start + place];
      }
      if (bits === 0) return sought;
    }
    return undefined;
  }
}

/** Passes over one entry, and gives the number of its values. */
export function skipEntry(input: Reader, hasValues: boolean): number {
  input.skip(FINGERPRINT_BYTES);
  let count = 0;
  for (let hasMore = hasValues; hasMore; count++) {
    const head = input.varint();
    input.skip(head >> 1);
    hasMore = (head & 1) === 1;
  }
  return count;
}

/** 30 bits of a fingerprint, past those of its bucket. Engines hold so few without allocating. */
function tagAt(bytes: Uint8Array, start: number): number {
  const high = (bytes[start + 3] << 22) | (bytes[start + 4] << 14);
  return high | (bytes[start + 5] << 6) | (bytes[start + 6] >> 2);
}
