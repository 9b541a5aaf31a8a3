// Reads many buckets for the cost of three rows.
//
// A seed deals every bucket into one of G groups, anew for each row, and a replica answers a row
// with the sum of each group. Each wanted bucket is matched to one of its three groups, so that no
// group has two, and a row's function is 1 at the buckets that were matched in that row.

import { deal, type Split } from "../formats/query.js";
import { assign, EMPTY } from "./matching.js";
import { randomBelow, randomBytes } from "./random.js";

export const SPLIT_ROWS = 3;

const MOST_IN_BATCH = 1 << 14;

/** Each pair is a number of buckets, and the groups with which the matching fails less than once in 2^40. */
const GROUPS = [
  [32, 71],
  [64, 97],
  [128, 133],
  [256, 181],
  [512, 277],
];
const GROUPS_PER_THOUSAND = 542;

/** The public sizes of the batches of one lookup. */
export interface Dealing {
  /** The buckets that are read, in all batches together. */
  read: number;
  batches: number;
  /** The buckets in each batch, but perhaps the last. */
  size: number;
  groups: number;
}

export interface Batches {
  splits: Split[];
  /** For each group of each row of each batch, the bucket that its sum will be, or EMPTY. */
  slots: Int32Array;
}

export function dealingFor(keys: number, buckets: number): Dealing {
  const read = Math.min(keys, buckets);
  const batches = Math.ceil(read / MOST_IN_BATCH);
  const size = Math.ceil(read / batches);
  const listed = GROUPS.find(([most]) => size <= most);
  const groups = listed?.[1] ?? Math.ceil((size * GROUPS_PER_THOUSAND) / 1000);
  return { read, batches, size, groups };
}

/**
 * Batches that hold the `wanted` buckets. Each seed is drawn once, apart from the buckets: if it
 * were drawn again when the matching fails, its distribution would depend on them.
 */
export function drawBatches(dealing: Dealing, buckets: number, wanted: number[]): Batches {
  const { batches, size, groups } = dealing;
  const splits = Array.from({ length: batches }, () => ({ seed: randomBytes(32), groups }));
  const read = topUp(wanted, dealing.read, buckets);
  const slotsInBatch = SPLIT_ROWS * groups;
  const slots = new Int32Array(batches * slotsInBatch);
  for (const [batch, split] of splits.entries()) {
    const members = read.slice(batch * size, (batch + 1) * size);
    const deals = Array.from({ length: SPLIT_ROWS }, (_, row) =>
      deal(split, row, buckets, members),
    );
    const choices = members.map((_, item) => deals.map((dealt, row) => row * groups + dealt[item]));
    const holders = assign(choices, slotsInBatch);
    const held = holders.map((item) => (item === EMPTY ? EMPTY : members[item]));
    slots.set(held, batch * slotsInBatch);
  }
  return { splits, slots };
}

/**
 * Exactly `count` distinct buckets in order: the `wanted` ones, and a uniform choice of others. So
 * the chance that the matching fails does not depend on how many keys were repeats or padding.
 */
function topUp(wanted: number[], count: number, buckets: number): number[] {
  const chosen = new Set(wanted);
  const random = randomBelow(buckets);
  while (chosen.size < count) chosen.add(random.next().value);
  return [...chosen].sort((one, other) => one - other);
}
