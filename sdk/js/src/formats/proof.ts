// Checks the file that a lookup reads against the root of the tree.

import { blake3 } from "@noble/hashes/blake3.js";

import { anyBits, areEqual, HASH_BYTES, integer, joined, Reader, utf8ToBytes } from "./bytes.js";
import type { Header } from "./header.js";

const LEAF_KEY = utf8ToBytes("blindsum records 1: a tree leaf.");
const NODE_KEY = utf8ToBytes("blindsum records 1: a tree node.");

export function leaf(size: number, contentHash: Uint8Array): Uint8Array {
  return blake3(joined([integer(size, 4), contentHash]), { key: LEAF_KEY });
}

export function node(left: Uint8Array, right: Uint8Array): Uint8Array {
  return blake3(joined([left, right]), { key: NODE_KEY });
}

/**
 * The content of `bucket`, if `file` is exactly its path, its size, its content and zeros.
 *
 * Every byte counts, so that any error fails for every bucket alike. Content and padding also get
 * the same work, since a replica can time the reader's next request.
 */
export function provenContent(
  header: Header,
  bucket: number,
  file: Uint8Array,
): Uint8Array | undefined {
  const input = new Reader(file);
  const path = Array.from({ length: header.depth }, () => input.bytes(HASH_BYTES));
  const size = input.integer(4);
  const content = input.bytes(size);
  const padding = input.rest;
  // The hash is slower from an address that is no multiple of 4, and the content starts at one.
  blake3(padding.subarray(-size & 3));
  anyBits(content);

  let hash = leaf(size, blake3(content));
  for (const [level, sibling] of path.entries()) {
    hash = (bucket >> level) & 1 ? node(sibling, hash) : node(hash, sibling);
  }
  const isRooted = areEqual(hash, header.root);
  const isPadded = anyBits(padding) === 0;
  return isRooted && isPadded && !input.overrun ? content : undefined;
}
