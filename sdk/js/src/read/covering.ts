// Matches keys of a key type against the rules that cover them.
//
// A key's ancestor at each level is an anchor, whose hash names a bucket. Once those are read, every
// rule that would cover the key is hashed and sought in the bucket of its anchor. The one with the
// highest rank decides, then the deepest, and then the one of the highest kind. The search does not
// stop at a hit, so its work follows from the key's depth and not from the result.

import { blake3 } from "@noble/hashes/blake3.js";

import type { Found } from "../formats/bucket.js";
import { Entries } from "../formats/entries.js";
import type { Header } from "../formats/header.js";
import { bucketOf, FINGERPRINT_BYTES, isKey, trimmed } from "../formats/key.js";
import type { Levels } from "../formats/levels.js";
import { ancestor, type Grammar, type Invalid, type Kind, type Path } from "../rules/grammar.js";
import { type Match, type Matcher, NOT_TEXT } from "./matcher.js";

/** The bytes of a rule's fingerprint that come from its anchor. They hold the number of any bucket. */
const ANCHOR_BYTES = 3;

/** What stands in an anchor's hash in the place of a rule's kind. */
const ANCHOR_CODE = 0;

/** These are in milliseconds. The first allows for one key of the greatest length or depth. */
const TIME_FOR_AN_EXTREME_KEY = 40;
const TIME_TO_SPELL = 0.2;
const TIME_FOR_A_RULE = 0.01;

interface Rule {
  kind: Kind;
  path: Path;
  entry: Found;
}

/** A matcher for a number of `keys` that includes the padding. */
export function coveringMatcher(
  header: Header,
  { byTree, rows }: Levels,
  grammar: Grammar,
  keys: number,
): Matcher {
  const hashKey = blake3(header.salt);
  const anchors = new Uint8Array(keys * rows * ANCHOR_BYTES);
  let paths: (Path | Invalid)[] = [];

  const hashPath = (code: number, { tree, depth, content }: Path): Uint8Array => {
    const message = new Uint8Array(3 + content.length);
    message.set([code, tree, depth]);
    message.set(content, 3);
    return blake3(message, { key: hashKey, dkLen: FINGERPRINT_BYTES });
  };
  /** Where the anchor of the key at `place` is kept, for the level of this `row`. */
  const anchorOf = (place: number, row: number): Uint8Array => {
    const start = (place * rows + row) * ANCHOR_BYTES;
    return anchors.subarray(start, start + ANCHOR_BYTES);
  };
  const levelsAbove = ({ tree, depth }: Path): number[] =>
    byTree[tree].filter((level) => level <= depth);

  const bucketsOf = (key: Path, place: number): number[] =>
    levelsAbove(key).map((level, row) => {
      const hash = hashPath(ANCHOR_CODE, ancestor(grammar, key, level));
      anchorOf(place, row).set(hash.subarray(0, ANCHOR_BYTES));
      return bucketOf(header, hash);
    });

  const decide = (key: Path, place: number, byBucket: Map<number, Entries>): Match => {
    const levels = byTree[key.tree];
    let best: Rule | undefined;
    let row = 0;
    for (let depth = levels[0]; depth <= key.depth; depth++) {
      if (depth === levels[row + 1]) row++;
      const anchor = anchorOf(place, row);
      const entries = byBucket.get(bucketOf(header, anchor));
      const path = ancestor(grammar, key, depth);
      const misses = depth === key.depth ? "below" : "exact";
      for (const kind of grammar.kinds) {
        if (kind.scope === misses) continue;
        const fingerprint = hashPath(kind.code, path);
        fingerprint.set(anchor);
        const entry = entries?.find(fingerprint);
        // Depths and kinds come in rising order, so within a rank the later rule wins.
        if (entry && kind.rank >= (best?.kind.rank ?? 0)) best = { kind, path, entry };
      }
    }
    if (!best) return { entry: undefined, rule: null };
    const { kind, path, entry } = best;
    const rule = kind.before + grammar.spell(path) + kind.after;
    return { entry: kind.isException ? undefined : entry, rule };
  };

  return {
    timeToHash: TIME_FOR_AN_EXTREME_KEY + keys * TIME_TO_SPELL,
    timeToSearch: TIME_FOR_AN_EXTREME_KEY + keys * grammar.usualRules * TIME_FOR_A_RULE,
    hash(given) {
      paths = given.map((key) => (isKey(key) ? grammar.read(trimmed(key)) : NOT_TEXT));
      return paths.flatMap((key, place) => (typeof key === "string" ? [] : bucketsOf(key, place)));
    },
    search(proven) {
      const byBucket = new Map<number, Entries>();
      for (const [bucket, content] of proven) {
        byBucket.set(bucket, new Entries(content, header.hasValues));
      }
      return paths.map((key, place) => {
        if (typeof key === "string") return key;
        const match = decide(key, place, byBucket);
        key.content.fill(0);
        return match;
      });
    },
    wipe: () => anchors.fill(0),
  };
}
