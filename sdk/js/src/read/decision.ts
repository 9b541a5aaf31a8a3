// Finds the rule that decides a key, whether or not the rules are sealed.
//
// Every rule that would cover the key is sought. The one with the highest rank decides, then the
// deepest, and then the one of the highest kind. The search does not stop at a hit, so its work
// follows from the key's depth and not from the result.

import { ancestor, type Grammar, type Kind, type Path } from "../rules/grammar.js";

/** The bytes of a rule's fingerprint that come from its anchor. They hold the number of any bucket. */
export const ANCHOR_BYTES = 3;

/** What stands in an anchor's hash in the place of a rule's kind. */
export const ANCHOR_CODE = 0;

/** These are in milliseconds. The first allows for one key of the greatest length or depth. */
export const TIME_FOR_AN_EXTREME_KEY = 40;
const TIME_TO_SPELL = 0.2;

export function timeToSpell(keys: number): number {
  return TIME_FOR_AN_EXTREME_KEY + keys * TIME_TO_SPELL;
}

/**
 * The deciding rule among those at the rising `depths`, and its entry unless it is an exception.
 * `finderAt` gives, for a path, what looks for the entry of a rule there by the code of its kind.
 */
export function decide<Entry>(
  grammar: Grammar,
  key: Path,
  depths: number[],
  finderAt: (path: Path) => (code: number) => Entry | undefined,
): { entry: Entry | undefined; rule: string | null } {
  let best: { kind: Kind; path: Path; entry: Entry } | undefined;
  for (const depth of depths) {
    const path = ancestor(grammar, key, depth);
    const find = finderAt(path);
    const misses = depth === key.depth ? "below" : "exact";
    for (const kind of grammar.kinds) {
      if (kind.scope === misses) continue;
      const entry = find(kind.code);
      // Depths and kinds come in rising order, so within a rank the later rule wins.
      if (entry && kind.rank >= (best?.kind.rank ?? 0)) best = { kind, path, entry };
    }
  }
  if (!best) return { entry: undefined, rule: null };
  const { kind, path, entry } = best;
  const rule = kind.before + grammar.spell(path) + kind.after;
  return { entry: kind.isException ? undefined : entry, rule };
}
