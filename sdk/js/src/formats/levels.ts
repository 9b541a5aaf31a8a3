// What `BSR2` adds to a header: the key type, the depths of its trees at which a lookup fetches a
// bucket, and the seal.

import type { Path } from "../rules/grammar.js";
import type { KeyType } from "../types.js";
import type { Reader } from "./bytes.js";

/** What stands in the place of a key type's code where there is none. */
export const EXACT_KEYS = 0;

const NO_SEAL = 0;
const OPRF_SEAL = 1;
const SEAL_BYTES = 32;

/** In the order of their codes, from 1: the least depth of a rule, and the greatest in each tree. */
const KEY_TYPES: [keyType: KeyType, least: number, greatest: number[]][] = [
  ["domain", 1, [127]],
  ["ip", 0, [32, 128]],
  ["phone", 1, [15]],
];

export interface Levels {
  keyType: KeyType;
  /** The byte that stands for the key type. */
  code: number;
  /** The levels of each tree. Only `ip` has two: IPv4, and then IPv6. */
  byTree: number[][];
  /** The buckets that every lookup fetches for one key. */
  rows: number;
}

export interface Extension {
  /** With these, the keys are rules of a key type. */
  levels?: Levels;
  /** The public key of sealed records. */
  seal?: Uint8Array;
}

/** Reads what `BSR2` adds to a header, unless that is nothing, or any of it is unknown. */
export function readExtension(input: Reader): Extension | undefined {
  const code = input.integer(1);
  const levels = readLevels(input, code);
  const sealing = input.integer(1);
  if (sealing === NO_SEAL) return levels && { levels };
  if (sealing !== OPRF_SEAL || !(levels || code === EXACT_KEYS)) return undefined;
  return { levels, seal: input.bytes(SEAL_BYTES) };
}

/** The levels at or above a path. */
export function levelsAbove({ byTree }: Levels, { tree, depth }: Path): number[] {
  return byTree[tree].filter((level) => level <= depth);
}

function readLevels(input: Reader, code: number): Levels | undefined {
  if (code < 1 || code > KEY_TYPES.length) return undefined;
  const [keyType, least, greatest] = KEY_TYPES[code - 1];
  const byTree = greatest.map(() => [...input.bytes(input.integer(1))]);
  // With other levels, some rule would have no bucket that a reader fetches.
  const fit = (levels: number[], tree: number): boolean =>
    levels[0] === least &&
    levels.every((level, place) => place === 0 || levels[place - 1] < level) &&
    levels[levels.length - 1] <= greatest[tree];
  if (!byTree.every(fit)) return undefined;
  return { keyType, code, byTree, rows: Math.max(...byTree.map((levels) => levels.length)) };
}
