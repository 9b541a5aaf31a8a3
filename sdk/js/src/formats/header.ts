// The header of records, whose hash is the version's id.

import { HASH_BYTES, Reader, toText } from "./bytes.js";

const MAX_DEPTH = 21;
const MAX_BUCKET_BYTES = 64 << 20;
const NO_VALUES = 0;
const TEXT_VALUES = 1;
const BYTE_VALUES = 2;

export interface Header {
  depth: number;
  buckets: number;
  ignoresCase: boolean;
  salt: Uint8Array;
  hasValues: boolean;
  /** There are none unless the values are text. */
  columns: string[];
  keys: number;
  /** The size of all buckets together. */
  totalBytes: number;
  /** The size of the path and the size that come before each bucket. */
  proofBytes: number;
  /** The size of the file that a query reads for any bucket. */
  fileBytes: number;
  lowerKeys: number;
  upperKeys: number;
  spacedKeys: number;
  root: Uint8Array;
}

/** The header in `bytes`, unless they are something else. */
export function parseHeader(bytes: Uint8Array): Header | undefined {
  const input = new Reader(bytes);
  const magic = toText(input.bytes(4));
  const depth = input.integer(1);
  const ignoreCase = input.integer(1);
  const salt = input.bytes(input.integer(2));
  const form = input.integer(1);
  const count = form === TEXT_VALUES ? input.integer(2) : 0;
  const columns = Array.from({ length: count }, () => input.text() ?? "");
  const keys = input.integer(8);
  const totalBytes = input.integer(8);
  const longest = input.integer(4);
  const lowerKeys = input.integer(8);
  const upperKeys = input.integer(8);
  const spacedKeys = input.integer(8);
  const root = input.bytes(HASH_BYTES);

  const isWhole = magic === "BSR1" && !input.overrun && input.rest.length === 0;
  const isKnown = ignoreCase <= 1 && form <= BYTE_VALUES;
  const isBounded = depth <= MAX_DEPTH && longest <= MAX_BUCKET_BYTES;
  const areDistinct = new Set(columns).size === count && !columns.includes("");
  const hasColumns = form !== TEXT_VALUES || count > 0;
  if (!(isWhole && isKnown && isBounded && areDistinct && hasColumns)) return undefined;

  const proofBytes = HASH_BYTES * depth + 4;
  return {
    depth,
    buckets: 2 ** depth,
    ignoresCase: ignoreCase === 1,
    salt,
    hasValues: form !== NO_VALUES,
    columns,
    keys,
    totalBytes,
    proofBytes,
    fileBytes: proofBytes + longest,
    lowerKeys,
    upperKeys,
    spacedKeys,
    root,
  };
}
