// The header of records, whose hash is the version's id.

import { HASH_BYTES, Reader, toText, utf8ToBytes } from "./bytes.js";
import { FINGERPRINT_BYTES } from "./key.js";
import { type Extension, readExtension } from "./levels.js";

const MAX_DEPTH = 21;
const MAX_BUCKET_BYTES = 64 << 20;
const MAX_SALT_BYTES = 256;
const MAX_COLUMNS = 1024;
const MAX_COLUMN_BYTES = 1024;
const NO_VALUES = 0;
const TEXT_VALUES = 1;
const BYTE_VALUES = 2;

export interface Header extends Extension {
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
  const extension = magic === "BSR2" ? readExtension(input) : undefined;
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

  const isWhole = !input.overrun && input.rest.length === 0;
  const isKnown = (magic === "BSR1" || extension) && ignoreCase <= 1 && form <= BYTE_VALUES;
  const isBounded = depth <= MAX_DEPTH && longest <= MAX_BUCKET_BYTES;
  const areDistinct = new Set(columns).size === count && !columns.includes("");
  const hasColumns = form !== TEXT_VALUES || count > 0;
  if (!(isWhole && isKnown && isBounded && areDistinct && hasColumns)) return undefined;

  const proofBytes = HASH_BYTES * depth + 4;
  const header = {
    depth,
    buckets: 2 ** depth,
    ignoresCase: ignoreCase === 1,
    salt,
    ...extension,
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
  return !extension || suitsExtension(header) ? header : undefined;
}

/** Whether the rest of a `BSR2` header is within its limits, and its counts can be true. */
function suitsExtension(header: Header): boolean {
  const { salt, columns, totalBytes } = header;
  const longest = header.fileBytes - header.proofBytes;
  return (
    !(header.levels && header.ignoresCase) &&
    header.lowerKeys + header.upperKeys + header.spacedKeys === 0 &&
    salt.length <= (header.seal ? 0 : MAX_SALT_BYTES) &&
    toText(salt) !== undefined &&
    columns.length <= MAX_COLUMNS &&
    columns.every((column) => utf8ToBytes(column).length <= MAX_COLUMN_BYTES) &&
    totalBytes >= Math.max(longest, header.keys * FINGERPRINT_BYTES) &&
    totalBytes <= longest * header.buckets
  );
}
