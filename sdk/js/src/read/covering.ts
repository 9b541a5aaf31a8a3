// Matches keys of a key type against the rules that cover them.
//
// A key's ancestor at each level is an anchor, whose hash names a bucket. Once those are read, every
// rule that would cover the key is hashed and sought in the bucket of its anchor.

import { blake3 } from "@noble/hashes/blake3.js";

import { byBucket, type Entries } from "../formats/entries.js";
import type { Header } from "../formats/header.js";
import { bucketOf, FINGERPRINT_BYTES, isKey, trimmed } from "../formats/key.js";
import { type Levels, levelsAbove } from "../formats/levels.js";
import { ancestor, type Grammar, type Invalid, type Path, prefixed } from "../rules/grammar.js";
import {
  ANCHOR_BYTES,
  ANCHOR_CODE,
  decide,
  TIME_FOR_AN_EXTREME_KEY,
  timeToSpell,
} from "./decision.js";
import { type Match, type Matcher, NOT_TEXT } from "./matcher.js";

/** This is in milliseconds. */
const TIME_FOR_A_RULE = 0.01;

/** A matcher for a number of `keys` that includes the padding. */
export function coveringMatcher(
  header: Header,
  levels: Levels,
  grammar: Grammar,
  keys: number,
): Matcher {
  const { rows } = levels;
  const hashKey = blake3(header.salt);
  const anchors = new Uint8Array(keys * rows * ANCHOR_BYTES);
  let paths: (Path | Invalid)[] = [];

  const hashPath = (code: number, path: Path): Uint8Array =>
    blake3(prefixed(code, path), { key: hashKey, dkLen: FINGERPRINT_BYTES });
  /** Where the anchor of the key at `place` is kept, for the level of this `row`. */
  const anchorOf = (place: number, row: number): Uint8Array => {
    const start = (place * rows + row) * ANCHOR_BYTES;
    return anchors.subarray(start, start + ANCHOR_BYTES);
  };

  const bucketsOf = (key: Path, place: number): number[] =>
    levelsAbove(levels, key).map((level, row) => {
      const hash = hashPath(ANCHOR_CODE, ancestor(grammar, key, level));
      anchorOf(place, row).set(hash.subarray(0, ANCHOR_BYTES));
      return bucketOf(header, hash);
    });

  const match = (key: Path, place: number, buckets: Map<number, Entries>): Match => {
    const [least] = levels.byTree[key.tree];
    const depths = Array.from({ length: key.depth - least + 1 }, (_, below) => least + below);
    return decide(grammar, key, depths, (path) => {
      const anchor = anchorOf(place, levelsAbove(levels, path).length - 1);
      const entries = buckets.get(bucketOf(header, anchor));
      return (code) => {
        const fingerprint = hashPath(code, path);
        fingerprint.set(anchor);
        return entries?.find(fingerprint);
      };
    });
  };

  return {
    timeToHash: timeToSpell(keys),
    timeToSearch: TIME_FOR_AN_EXTREME_KEY + keys * grammar.usualRules * TIME_FOR_A_RULE,
    hash(given) {
      paths = given.map((key) => (isKey(key) ? grammar.read(trimmed(key)) : NOT_TEXT));
      return paths.flatMap((key, place) => (typeof key === "string" ? [] : bucketsOf(key, place)));
    },
    search(proven) {
      const buckets = byBucket(proven, header.hasValues);
      return paths.map((key, place) => {
        if (typeof key === "string") return key;
        const outcome = match(key, place, buckets);
        key.content.fill(0);
        return outcome;
      });
    },
    wipe: () => anchors.fill(0),
  };
}
