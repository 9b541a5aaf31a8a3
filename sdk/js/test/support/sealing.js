// Replicas with a seal key, and a publisher of any sealed entries, written from docs/formats.md.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";

import { gcmsiv } from "@noble/ciphers/aes.js";
import { ristretto255_oprf } from "@noble/curves/ed25519.js";
import { blake3 } from "@noble/hashes/blake3.js";

import { integer } from "../../dist/formats/bytes.js";
import { leaf } from "../../dist/formats/proof.js";
import { blindsum, scratch, TOKEN } from "./replicas.js";

const { voprf } = ristretto255_oprf;
const CHUNK_BYTES = 256 << 10;

export const sealKey = join(scratch, "seal.key");
await blindsum([], "keygen", "--seal", "-o", sealKey);

/** The replicas as a client takes them, with a `token` for each. */
export function withToken(replicas, token = TOKEN) {
  return replicas.map(({ url }) => ({ url, token }));
}

/** A reader's token for `replica`, which is made with these `flags`. */
export function newToken({ database }, ...flags) {
  const name = crypto.randomUUID();
  return blindsum(
    [],
    "token",
    "create",
    "--db",
    database,
    "--role",
    "read",
    "--name",
    name,
    ...flags,
  );
}

export const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

export function varint(number) {
  return number < 128 ? [number] : [(number & 127) | 128, ...varint(number >> 7)];
}

export const padded = (text) => bytes(text, Buffer.alloc(-text.length & 15));

/** The text of an entry with these `values`. */
export function textOf(values) {
  const framed = values.map((value, place) =>
    bytes(varint(2 * value.length + Number(place < values.length - 1)), value),
  );
  return padded(Buffer.concat(framed));
}

/**
 * Publishes exact keys in one bucket. `texts` has the text of each key's entry, whether or not it is
 * sound. The entry of the key `spoiled` has a bit of its ciphertext flipped.
 */
export async function publishTexts(replicas, name, columns, texts) {
  const seed = Buffer.from(readFileSync(sealKey, "utf8").trim().slice(-44), "base64");
  const { secretKey, publicKey } = voprf.deriveKeyPair(seed, Buffer.from(name));
  const entries = Object.entries(texts).map(([key, text]) => {
    const output = voprf.evaluate(secretKey, bytes([0], key));
    const expanded = blake3(Uint8Array.of(0), { key: output.subarray(0, 32), dkLen: 48 });
    const sealed = gcmsiv(expanded.subarray(16), new Uint8Array(12)).encrypt(text);
    if (key === "spoiled") sealed[0] ^= 1;
    return bytes(expanded.subarray(0, 16), varint(2 * sealed.length), sealed);
  });
  const bucket = Buffer.concat(entries.sort(Buffer.compare));
  const size = bucket.length;
  const names = columns.map((column) => bytes(integer(column.length, 2), column));
  const header = bytes(
    bytes("BSR2", [0, 0], integer(0, 2), [0, 1], publicKey),
    columns.length > 0 ? bytes([1], integer(columns.length, 2), ...names) : [2],
    bytes(integer(entries.length, 8), integer(size, 8), integer(size, 4), Buffer.alloc(24)),
    leaf(size, blake3(bucket)),
  );
  const chunks = Array.from({ length: Math.ceil(size / CHUNK_BYTES) }, (_, place) =>
    bucket.subarray(place * CHUNK_BYTES, (place + 1) * CHUNK_BYTES),
  );
  const hashes = chunks.length > 1 ? chunks.map((chunk) => blake3(chunk)) : [];
  const index = bytes(integer(size, 4), integer(entries.length, 4), blake3(bucket), ...hashes);
  for (const replica of replicas) await upload(replica, name, header, index, chunks);
}

async function upload({ url }, name, header, index, chunks) {
  const post = async (path, type, body) => {
    const headers = { authorization: `Bearer ${TOKEN}`, "content-type": type };
    const response = await fetch(url + path, { method: "POST", headers, body });
    const reply = await response.text();
    assert.ok(response.ok, reply);
    return reply;
  };
  const id = (content) => Buffer.from(blake3(content)).toString("hex");
  const outline = JSON.stringify({
    version: id(header),
    manifest: [id(header)],
    index: [id(index)],
  });
  for (;;) {
    const reply = await post(`/datasets/${name}/uploads`, "application/json", outline);
    const { state, upload } = JSON.parse(reply);
    if (state === "committed") return;
    for (const chunk of state === "needs-pages" ? [header, index] : chunks) {
      const batch = bytes(blake3(chunk), integer(chunk.length, 4), chunk);
      await post(`/uploads/${upload}/chunks`, "application/octet-stream", batch);
    }
  }
}
