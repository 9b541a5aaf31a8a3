// The rows, shards and windows of a lookup. They follow from public sizes, and never from a key.

import type { Header } from "../formats/header.js";
import { vectorBytes } from "../formats/query.js";
import { type Dealing, dealingFor, SPLIT_ROWS } from "./batch.js";

const LONGEST_WINDOW = 4 << 20;
const SHORTEST_WINDOW = 64;
const CHUNK_BYTES = 256 << 10;
const MOST_SHARDS = 1024;
const ENOUGH_STRIPES = 16;

/** The bytes of a query before its rows, but for the dataset's name, and what additions take. */
const FRAME_BYTES = 68;
const SPLIT_BYTES = 36;
const SHARD_BYTES = 4;
const LONGEST_NAME = 64;

/** The part of a replica's limits that bears on a lookup, under the names that `/info` gives. */
export type Limits = Record<
  "body_bytes" | "answer_bytes" | "work_bytes" | "rows" | "terms" | "layers" | "queries",
  number
>;

export const DEFAULT_LIMITS: Limits = {
  body_bytes: 64 << 20,
  answer_bytes: 64 << 20,
  work_bytes: 2 ** 36,
  rows: 1 << 16,
  terms: 1 << 18,
  layers: 1 << 20,
  queries: 1024,
};

/** A unit is what can go into a query by itself: one key's plain row, or the rows of one batch. */
export interface Shape {
  header: Header;
  replicas: number;
  /** The buckets in each shard, which are all of them if there are no shards. */
  shardFiles: number;
  units: number;
  rowsInUnit: number;
  sumsInRow: number;
  /** If present, the rows are split. */
  dealing?: Dealing;
}

export function baseWindow(header: Header): number {
  return Math.min(2 ** (32 - Math.clz32(header.fileBytes - 1)), LONGEST_WINDOW);
}

/** The bytes of each file that go under one routing key. */
export function stripeBytes(header: Header): number {
  return Math.max(baseWindow(header), CHUNK_BYTES);
}

/** The most that the first `length` bytes of all files hold. */
function scanBytes(header: Header, length: number): number {
  return Math.min(header.buckets * length, header.buckets * header.proofBytes + header.totalBytes);
}

/** The buckets in each shard, for a replica that wants about `shardBytes` under a routing key. */
export function shardFiles(header: Header, shardBytes: number): number {
  const { buckets, totalBytes } = header;
  const fullest = Math.min(scanBytes(header, stripeBytes(header)), totalBytes);
  if (fullest <= totalBytes / ENOUGH_STRIPES) return buckets;
  const fewest = Math.max(1, buckets / MOST_SHARDS);
  let files = buckets;
  while (files > fewest && (files / buckets) * fullest > shardBytes) files /= 2;
  return files;
}

/** Plain rows cost a replica arithmetic for every key, so they must save half of the bytes. */
export function chooseShape(
  base: Pick<Shape, "header" | "replicas" | "shardFiles">,
  keys: number,
  canSplit: boolean,
): Shape {
  const dealing = dealingFor(keys, base.header.buckets);
  const plain = { ...base, units: keys, rowsInUnit: 1, sumsInRow: 1 };
  const split = {
    ...base,
    units: dealing.batches,
    rowsInUnit: SPLIT_ROWS,
    sumsInRow: dealing.groups,
    dealing,
  };
  const bytes = (shape: Shape): number => trafficBytes(shape, baseWindow(base.header), shape.units);
  return canSplit && bytes(split) < 2 * bytes(plain) ? split : plain;
}

function rowBytes(shape: Shape): number {
  return 4 + (shape.replicas - 1) * (4 + vectorBytes(shape.shardFiles));
}

/** The bytes to and from one replica for one shard, if each `window` takes a number of `queries`. */
export function trafficBytes(shape: Shape, window: number, queries: number): number {
  const { header } = shape;
  const splitBytes = shape.dealing ? SPLIT_BYTES : 0;
  const shardBytes = shape.shardFiles < header.buckets ? SHARD_BYTES : 0;
  const flagBytes = splitBytes || shardBytes ? 1 : 0;
  const frameBytes = FRAME_BYTES + flagBytes + splitBytes + shardBytes;
  const rows = shape.units * shape.rowsInUnit;
  const sent =
    Math.ceil(header.fileBytes / window) * (queries * frameBytes + rows * rowBytes(shape));

  const layer = (length: number): number => Math.ceil(length / (shape.replicas - 1));
  const wholeWindows = Math.floor(header.fileBytes / window);
  const sumBytes = wholeWindows * layer(window) + layer(header.fileBytes % window);
  return sent + rows * shape.sumsInRow * sumBytes;
}

/** How many units fit in one query over a `window`, under these `limits`. */
export function unitsWithin(shape: Shape, window: number, limits: Limits): number {
  const { header, rowsInUnit } = shape;
  const layers = shape.replicas - 1;
  const layer = Math.ceil(Math.min(window, header.fileBytes) / layers);
  const scanned = Math.min(scanBytes(header, layer), layer * shape.shardFiles);
  const dealt = Math.ceil(layer / stripeBytes(header)) * shape.shardFiles * 8;
  const termWork = scanned + (shape.dealing ? dealt : 0);
  const rows = Math.min(
    limits.rows,
    limits.terms / layers,
    limits.body_bytes / (FRAME_BYTES + LONGEST_NAME + rowBytes(shape)),
    limits.answer_bytes / (shape.sumsInRow * layer),
    limits.work_bytes / (layers * termWork),
  );
  return layers > limits.layers ? 0 : Math.floor(rows / rowsInUnit);
}

/** `window`, halved until one unit fits the `limits`, or as it is if no window would. */
export function shortened(shape: Shape, window: number, limits: Limits): number {
  for (let shorter = window; shorter >= SHORTEST_WINDOW; shorter /= 2) {
    if (unitsWithin(shape, shorter, limits) > 0) return shorter;
  }
  return window;
}
