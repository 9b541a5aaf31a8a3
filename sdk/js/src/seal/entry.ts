// From a secret to the fingerprints of its entries, and to their values.
//
// Replicas cannot check ciphertext, so a publisher could spoil one entry and watch who fails.
// Opening therefore never throws, and gives a value that is marked where it cannot give the real ones.

import { gcmsiv } from "@noble/ciphers/aes.js";
import { blake3 } from "@noble/hashes/blake3.js";

import type { Found } from "../formats/bucket.js";
import { Reader, utf8ToBytes } from "../formats/bytes.js";
import { FINGERPRINT_BYTES } from "../formats/key.js";
import { ANCHOR_BYTES, ANCHOR_CODE } from "../read/decision.js";
import { soundValues } from "./values.js";

const KEY_BYTES = 32;
const NONCE = new Uint8Array(12);

const REPLACEMENT = utf8ToBytes("\ufffd");

/** The fingerprint of an exact key. Those of the rules at a path start as this one does. */
export function anchorOf(secret: Uint8Array): Uint8Array {
  return expand(secret, ANCHOR_CODE, FINGERPRINT_BYTES);
}

export function fingerprintOf(secret: Uint8Array, kind: number, anchor: Uint8Array): Uint8Array {
  const fingerprint = expand(secret, kind, FINGERPRINT_BYTES);
  fingerprint.set(anchor.subarray(0, ANCHOR_BYTES));
  return fingerprint;
}

/** The values in a `sealed` entry, in a buffer of their own. Values of bytes have no `columns`. */
export function open(sealed: Found, secret: Uint8Array, kind: number, columns: number): Found {
  const text = decrypt(sealed, secret, kind);
  const values = text && soundValues(text, columns);
  if (values) return values;
  text?.fill(0);
  return unreadable(columns);
}

function expand(secret: Uint8Array, kind: number, dkLen: number): Uint8Array {
  return blake3(Uint8Array.of(kind), { key: secret, dkLen });
}

function decrypt(sealed: Found, secret: Uint8Array, kind: number): Uint8Array | undefined {
  if (!sealed.content || sealed.count !== 1) return undefined;
  const input = new Reader(sealed.content.subarray(sealed.start, sealed.end));
  const ciphertext = input.bytes(input.varint() >> 1);
  const expanded = expand(secret, kind, FINGERPRINT_BYTES + KEY_BYTES);
  try {
    return gcmsiv(expanded.subarray(FINGERPRINT_BYTES), NONCE).decrypt(ciphertext);
  } catch {
    return undefined;
  } finally {
    expanded.fill(0);
  }
}

/** One value with U+FFFD in each cell, so that the key looks neither absent nor empty. */
function unreadable(columns: number): Found {
  const value: number[] = [];
  for (let column = 1; column < columns; column++) value.push(REPLACEMENT.length, ...REPLACEMENT);
  value.push(...REPLACEMENT);
  // Two bytes of a varint hold twice the size of the most columns.
  const head = 2 * value.length;
  const content = Uint8Array.from([(head & 127) | 128, head >> 7, ...value]);
  return { content, start: 0, end: content.length, count: 1, isUnreadable: true };
}
