// The binary form of a query in gf2, and the groups that a split deals.

import { blake3 } from "@noble/hashes/blake3.js";

import { type Bytes, hexToBytes, integer, joined, utf8ToBytes } from "./bytes.js";

const GF2 = 2;
const SPLIT_FLAG = 1;
const SHARD_FLAG = 2;
const WORD_BYTES = 8;

export interface Split {
  seed: Uint8Array;
  groups: number;
}

/** All of a query but its rows. */
export interface Frame {
  dataset: string;
  version: string;
  /** The number of files that the vectors cover. */
  files: number;
  /** The first of them, if they are a shard. */
  firstFile?: number | undefined;
  offset: number;
  length: number;
  split?: Split | undefined;
}

export type Term = [layer: number, vector: Uint8Array];

export function vectorBytes(files: number): number {
  return Math.ceil(files / 8);
}

export function encodeQuery(frame: Frame, layers: number, rows: Term[][]): Bytes {
  const { dataset, split, firstFile } = frame;
  const flags = (split ? SPLIT_FLAG : 0) | (firstFile === undefined ? 0 : SHARD_FLAG);
  const parts: Uint8Array[] = [
    utf8ToBytes(flags ? "BSQ2" : "BSQ1"),
    integer(dataset.length, 2),
    utf8ToBytes(dataset),
    hexToBytes(frame.version),
    integer(GF2, 2),
    integer(frame.files, 4),
    integer(layers, 4),
    integer(frame.offset, 8),
    integer(frame.length, 8),
  ];
  if (flags) parts.push(integer(flags, 1));
  if (split) parts.push(split.seed, integer(split.groups, 4));
  if (firstFile !== undefined) parts.push(integer(firstFile, 4));
  parts.push(integer(rows.length, 4));
  for (const row of rows) {
    parts.push(integer(row.length, 4));
    for (const [layer, vector] of row) parts.push(integer(layer, 4), vector);
  }
  return joined(parts);
}

/** The group into which `row` deals each of the `wanted` files, out of this many `files`. */
export function deal(split: Split, row: number, files: number, wanted: number[]): number[] {
  const stream = blake3(integer(row, 4), { key: split.seed, dkLen: WORD_BYTES * files });
  const words = new DataView(stream.buffer, stream.byteOffset);
  const groups = BigInt(split.groups);
  return wanted.map((file) =>
    Number((words.getBigUint64(WORD_BYTES * file, true) * groups) >> 64n),
  );
}
