// Reads the ids and kinds out of a listing of versions, without building its objects.
//
// `JSON.parse` can take over 400 bytes for each value of a crafted listing. So one pass follows the
// strings and the depth of brackets, and decodes only short strings in the places that matter:
//
//   {"versions": [{"version": "ID", "kind": "records"}]}
//   1            23
//
// It does not check the grammar of what it skips, where a replica may write anything anyway.

import { HASH_PATTERN } from "./bytes.js";
import { parseJson } from "./json.js";

/** Each version that a replica holds, newest first, with 0 as the age of that one. */
export type Versions = Map<string, { age: number; isRecords: boolean }>;

const IN_LISTING = 1;
const IN_ARRAY = 2;
const IN_VERSION = 3;

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** An id in its quotes is no longer than this, even if all 64 digits are escaped. */
const LONGEST_STRING = 2 + 64 * 6;

/** The versions in `json`, unless it is no listing, or is cut short. */
export function parseListing(json: Uint8Array): Versions | undefined {
  let versions: Versions | undefined;
  let depth = 0;
  let isInVersions = false;
  // The last character that was not space, and the name of the member that is being read.
  let previous = "";
  let name: unknown;
  let id: unknown;
  let isRecords = false;

  for (let place = 0; place < json.length; place++) {
    const character = String.fromCharCode(json[place]);
    if (character <= " ") continue;
    if (isInVersions && depth === IN_ARRAY && !"{,]".includes(character)) return undefined;

    if (character === '"') {
      const start = place;
      place = closingQuote(json, start);
      const isInVersion = isInVersions && depth === IN_VERSION;
      if (previous === "{" || previous === ",") {
        if (isInVersion || depth === IN_LISTING) name = shortString(json, start, place);
      } else if (isInVersion) {
        if (name === "version") id = shortString(json, start, place);
        if (name === "kind") isRecords = shortString(json, start, place) === "records";
        name = undefined;
      }
    } else if (character === "{" || character === "[") {
      if (depth === IN_LISTING && character === "[" && name === "versions") {
        versions = new Map();
        isInVersions = true;
      }
      depth++;
    } else if (character === "}" || character === "]") {
      if (isInVersions && depth === IN_VERSION) {
        if (typeof id !== "string" || !HASH_PATTERN.test(id)) return undefined;
        if (!versions?.has(id)) versions?.set(id, { age: versions.size, isRecords });
        id = undefined;
        isRecords = false;
      }
      if (depth === IN_ARRAY) isInVersions = false;
      depth--;
    }
    previous = character;
  }
  return depth === 0 ? versions : undefined;
}

/** Where the string that opens at `start` closes, which is past the end if it never does. */
function closingQuote(json: Uint8Array, start: number): number {
  let place = start + 1;
  while (place < json.length && json[place] !== QUOTE) place += json[place] === BACKSLASH ? 2 : 1;
  return place;
}

function shortString(json: Uint8Array, opening: number, closing: number): unknown {
  if (closing - opening >= LONGEST_STRING) return undefined;
  const quoted = json.subarray(opening, closing + 1);
  return parseJson(quoted);
}
