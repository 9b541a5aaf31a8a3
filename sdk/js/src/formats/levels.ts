// The key type of a header, and the depths of its trees at which a lookup fetches a bucket.

import type { KeyType } from "../types.js";
import type { Reader } from "./bytes.js";

const NO_SEAL = 0;

/** In the order of their codes, from 1: the least depth of a rule, and the greatest in each tree. */
const KEY_TYPES: [keyType: KeyType, least: number, greatest: number[]][] = [
  ["domain", 1, [127]],
  ["ip", 0, [32, 128]],
  ["phone", 1, [15]],
];

export interface Levels {
  keyType: KeyType;
  /** The levels of each tree. Only `ip` has two: IPv4, and then IPv6. */
  byTree: number[][];
  /** The buckets that every lookup fetches for one key. */
  rows: number;
}

/** Reads what `BSR2` adds to a header, unless any of it is unknown or out of order. */
export function readLevels(input: Reader): Levels | undefined {
  const code = input.integer(1);
  if (code < 1 || code > KEY_TYPES.length) return undefined;
  const [keyType, least, greatest] = KEY_TYPES[code - 1];
  const byTree = greatest.map(() => [...input.bytes(input.integer(1))]);
  const seal = input.integer(1);
  // With other levels, some rule would have no bucket that a reader fetches.
  const fit = (levels: number[], tree: number): boolean =>
    levels[0] === least &&
    levels.every((level, place) => place === 0 || levels[place - 1] < level) &&
    levels[levels.length - 1] <= greatest[tree];
  if (seal !== NO_SEAL || !byTree.every(fit)) return undefined;
  return { keyType, byTree, rows: Math.max(...byTree.map((levels) => levels.length)) };
}
