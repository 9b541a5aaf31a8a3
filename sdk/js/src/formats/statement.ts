// A publisher's key, and the statements that it signs.

import { ed25519 } from "@noble/curves/ed25519.js";
import { sha256 } from "@noble/hashes/sha2.js";

import { demand } from "../error.js";
import { bytesToHex, fromBase64, joined, toBase64, utf8ToBytes } from "./bytes.js";

const ED25519_TYPE = 1;
const ID_BYTES = 4;

const KEY = /^blindsum\+([0-9a-f]{8})\+([A-Za-z0-9+/]{44})$/;
const NOTE =
  /^(blindsum statement 1\ndataset (.+)\nversion ([0-9a-f]{64})\nsequence (0|[1-9]\d*)\nexpires (0|[1-9]\d*|never)\npublisher (.+)\n)\n\u2014 blindsum ([A-Za-z0-9+/]{91}=)\n$/;

export interface PublisherKey {
  text: string;
  /** What tells keys apart within a note, in hexadecimal. */
  id: string;
  bytes: Uint8Array;
}

/** A publisher's word that a dataset is at a version. One that exists has a valid signature. */
export interface Statement {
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
  const [whole, text, name, version, sequence, expiry, key, encoded] = match;
  const signed = fromBase64(encoded);
  const numbers = expiry === "never" ? [sequence] : [sequence, expiry];
  const isValid =
    name === dataset &&
    key === publisher.text &&
    numbers.map(Number).every(Number.isSafeInteger) &&
    toBase64(signed) === encoded &&
    bytesToHex(signed).startsWith(publisher.id) &&
    ed25519.verify(signed.subarray(ID_BYTES), utf8ToBytes(text), publisher.bytes, {
      zip215: false,
    });
  if (!isValid) return undefined;
  const expires = expiry === "never" ? Infinity : Number(expiry);
  return { note: whole, publisher, version, sequence: Number(sequence), expires };
}
