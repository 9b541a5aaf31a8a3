// International phone numbers.

import { utf8ToBytes } from "../formats/bytes.js";
import { type Grammar, kind } from "./grammar.js";

const NOT_A_NUMBER = "is not a phone number; write it as +1 202 555 0101";
const NATIONAL =
  "may be a national number, which cannot be told from a foreign one; " +
  "write it with + and its country's code";

const MOST_DIGITS = 15;

/** What people put between digits: spaces, dashes, dots, slashes and brackets. */
const FORMATTING = /[\p{White_Space}\u2010-\u2015./()-]/gu;

export const phone: Grammar = {
  kinds: [kind(1, "cover", "", "*"), kind(5, "exact")],
  usualRules: MOST_DIGITS + 1,
  read(key) {
    const text = key.replace(/^tel:/, "");
    const unmarked = text.replace(/^(\(?\+|00)/, "");
    // As in +44 (0)20, a 0 in brackets is dialled only within the country.
    const digits = unmarked.replace("(0)", "").replace(FORMATTING, "");
    if (!/^\d+$/.test(digits)) return NOT_A_NUMBER;
    if (digits.startsWith("0") || (unmarked === text && digits !== text)) return NATIONAL;
    if (digits.length > MOST_DIGITS) return NOT_A_NUMBER;
    return { tree: 0, depth: digits.length, content: utf8ToBytes(digits) };
  },
  contentAt: ({ content }, depth) => content.subarray(0, depth),
  spell: ({ content }) => `+${String.fromCharCode(...content)}`,
};
