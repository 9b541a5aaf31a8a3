// Checks an Ed25519 signature exactly as the Rust client does, so that both accept the same notes.
//
// The library's own `verify` multiplies both sides by the cofactor, which lets a signature with a
// torsion part pass. This is the equation of RFC 8032, section 5.1.7, without the cofactor.

import { ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE } from "@noble/curves/utils.js";
import { sha512 } from "@noble/hashes/sha2.js";

import { areEqual, joined } from "./bytes.js";

const { Point } = ed25519;
const POINT_BYTES = 32;

/** Whether `signature` is R and S, where [S]B - [k]A encodes to R, and A is the `key`. */
export function verifies(key: Uint8Array, text: Uint8Array, signature: Uint8Array): boolean {
  if (signature.length !== 2 * POINT_BYTES) return false;
  const r = signature.subarray(0, POINT_BYTES);
  const s = bytesToNumberLE(signature.subarray(POINT_BYTES));
  const k = bytesToNumberLE(sha512(joined([r, key, text]))) % Point.Fn.ORDER;
  try {
    const expected = Point.BASE.multiplyUnsafe(s).subtract(Point.fromBytes(key).multiplyUnsafe(k));
    return areEqual(expected.toBytes(), r);
  } catch {
    // S is not below the group's order, or the key is not the canonical form of a point.
    return false;
  }
}
