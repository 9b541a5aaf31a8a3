// A publisher's key, and the statements that it signs.

import { sha256 } from "@noble/hashes/sha2.js";

import { demand } from "../error.js";
import { bytesToHex, fromBase64, joined, toBase64, utf8ToBytes } from "./bytes.js";
import { verifies } from "./signature.js";

const ED25519_TYPE = 1;
const ID_BYTES = 4;
const KEY_NAME = "blindsum";
const MOST_SIGNATURES = 100;

const KEY = /^blindsum\+([0-9a-f]{8})\+([A-Za-z0-9+/]{44})$/;
const NOTE =
  /^(blindsum statement 1\ndataset (.+)\nversion ([0-9a-f]{64})\nsequence (0|[1-9]\d*)\nexpires (0|[1-9]\d*|never)\npublisher (.+)\n)\n([^]+)\n$/;
const SIGNATURE_LINE =
  /^\u2014 ([^\0- +\p{White_Space}\p{Surrogate}]+) ((?:[A-Za-z0-9+/]{4})*[A-Za-z0-9+/]{2}(?:==|[A-Za-z0-9+/][A-Za-z0-9+/=]))$/u;

export interface PublisherKey {
  text: string;
  /** What tells keys apart within a note, in hexadecimal. */
  id: string;
  bytes: Uint8Array;
}

/** A publisher's word that a dataset is at a version. One that exists has a valid signature. */
export interface Statement {
  /** The note with its publisher's signature alone, which every release can read. */
  note: string;
  publisher: PublisherKey;
  version: string;
  sequence: number;
  /** In seconds since 1970, or Infinity. */
  expires: number;
}

export function parsePublisher(given: unknown): PublisherKey {
  // The message leaves the text out, since it may be the secret key.
  const remedy = "a publisher's key is blindsum+ID+KEY; copy the public one that keygen printed";
  const match = typeof given === "string" && KEY.exec(given.trim());
  demand(match, remedy);
  const [text, id, encoded] = match;
  const typed = fromBase64(encoded);
  const hash = sha256(joined([utf8ToBytes("blindsum\n"), typed]));
  demand(typed[0] === ED25519_TYPE && bytesToHex(hash).startsWith(id), remedy);
  return { text, id, bytes: typed.subarray(1) };
}

/** The statement in `note`, if it is about `dataset` and `publisher` signed it. */
export function parseStatement(
  note: unknown,
  publisher: PublisherKey,
  dataset: string,
): Statement | undefined {
  const match = typeof note === "string" && NOTE.exec(note);
  if (!match) return undefined;
  const [, text, name, version, sequence, expiry, key, signatures] = match;
  const numbers = expiry === "never" ? [sequence] : [sequence, expiry];
  const isValid =
    name === dataset && key === publisher.text && numbers.map(Number).every(Number.isSafeInteger);
  const line = isValid && ownLine(text, signatures.split("\n"), publisher);
  if (!line) return undefined;
  const expires = expiry === "never" ? Infinity : Number(expiry);
  return { note: `${text}\n${line}\n`, publisher, version, sequence: Number(sequence), expires };
}

/**
 * The line in which `publisher` signs `text`. As c2sp.org/signed-note has it, every line must be
 * well formed, those of other keys are ignored, and each of the publisher's must verify.
 */
function ownLine(text: string, lines: string[], publisher: PublisherKey): string | undefined {
  if (lines.length > MOST_SIGNATURES) return undefined;
  let own: string | undefined;
  // A repeated line is checked once, since a check takes milliseconds.
  for (const line of new Set(lines)) {
    const match = SIGNATURE_LINE.exec(line);
    if (!match) return undefined;
    const [, name, encoded] = match;
    const signed = fromBase64(encoded);
    if (signed.length <= ID_BYTES || toBase64(signed) !== encoded) return undefined;
    if (name !== KEY_NAME || bytesToHex(signed.subarray(0, ID_BYTES)) !== publisher.id) continue;
    if (!verifies(publisher.bytes, utf8ToBytes(text), signed.subarray(ID_BYTES))) return undefined;
    own ??= line;
  }
  return own;
}
