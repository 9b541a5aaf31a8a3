// What a replica holds of one dataset, as its reply to `GET /info?dataset=NAME` has it.

import { type Bytes, fromBase64, HASH_PATTERN } from "./bytes.js";
import { members } from "./json.js";

/** The most versions and keys that one request may ask about. */
export const MOST_ASKED = 32;
export const MOST_PUBLISHERS = 8;

const MOST_LISTED = 16;
const MOST_HEADERS = 3;

const ANY_TEXT = /^/;
const BASE64 = /^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?$/;

export interface Holdings {
  /** Its newest versions, newest first. */
  versions: string[];
  /** Whether it has older ones. */
  more: boolean;
  /** Those of the versions asked about that it holds, newest first. */
  held: string[];
  /** Nothing has checked these notes and headers yet. */
  statements: string[];
  headers: Bytes[];
}

/** The holdings in `json`, unless it is something else. Lists that are too long are cut short. */
export function parseHoldings(json: unknown): Holdings | undefined {
  const { versions, more, held, statements, headers } = members(json);
  const isWellTyped =
    areTexts(versions, HASH_PATTERN) &&
    typeof more === "boolean" &&
    areTexts(held, HASH_PATTERN) &&
    areTexts(statements, ANY_TEXT) &&
    areTexts(headers, BASE64);
  if (!isWellTyped || (more && versions.length === 0)) return undefined;
  return {
    versions: versions.slice(0, MOST_LISTED),
    more: more || versions.length > MOST_LISTED,
    held: held.slice(0, MOST_ASKED),
    statements,
    headers: headers.slice(0, MOST_HEADERS).map(fromBase64),
  };
}

function areTexts(json: unknown, pattern: RegExp): json is string[] {
  const fits = (item: unknown): boolean => typeof item === "string" && pattern.test(item);
  return Array.isArray(json) && json.every(fits);
}
