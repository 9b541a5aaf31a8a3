// Which signed notes count: their signature lines, and the edge cases of Ed25519.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";

import { ed25519 } from "@noble/curves/ed25519.js";
import { bytesToNumberLE, numberToBytesLE } from "@noble/curves/utils.js";

import { parsePublisher, parseStatement } from "../dist/formats/statement.js";
import { numbered, publish, startReplica, TOKEN } from "./support/replicas.js";

const { BASE, ZERO, Fn } = ed25519.Point;
/** The point (0, -1), whose order is 2. */
const TORSION = ed25519.Point.fromAffine({ x: 0n, y: ed25519.Point.Fp.ORDER - 1n });
const NONCE = 99n;

const replica = await startReplica();
const version = await publish([replica], "list", numbered(1));

const hash = (name, ...parts) => createHash(name).update(Buffer.concat(parts)).digest();
const line = (name, ...parts) => `\u2014 ${name} ${Buffer.concat(parts).toString("base64")}\n`;

/** A note that is signed step by step, so that any part of the signature can be bent. */
function signed({ secret = 7n, key = BASE.multiply(secret).toBytes(), ...bent } = {}) {
  const { r = BASE.multiply(NONCE).toBytes(), nonce = NONCE, excess = 0n, sequence = 1 } = bent;
  const typed = Buffer.concat([Buffer.of(1), key]);
  const id = hash("sha256", Buffer.from("blindsum\n"), typed).subarray(0, 4);
  const publisher = `blindsum+${id.toString("hex")}+${typed.toString("base64")}`;
  const text =
    `blindsum statement 1\ndataset list\nversion ${version}\nsequence ${sequence}\n` +
    `expires never\npublisher ${publisher}\n`;
  const k = bytesToNumberLE(hash("sha512", r, key, Buffer.from(text))) % Fn.ORDER;
  const s = numberToBytesLE(((nonce + k * secret) % Fn.ORDER) + excess, 32);
  const own = line("blindsum", id, r, s);
  const read = (lines) => parseStatement(`${text}\n${lines}`, parsePublisher(publisher), "list");
  return { id, k, own, read, note: `${text}\n${own}` };
}

test("signatures of other keys are ignored, in any order, and are not kept", () => {
  const { id, own, read, note } = signed();
  const others = [
    line("witness.example/é", Buffer.alloc(5)),
    line("witness", id, Buffer.alloc(64)),
    line("blindsum", Buffer.alloc(68)),
    line("post-quantum", Buffer.alloc(5000)),
  ];
  for (const other of others) {
    for (const lines of [own + other, other + own]) assert.equal(read(lines)?.note, note);
    assert.equal(read(other), undefined);
  }
  assert.equal(read(own + own)?.note, note);
  assert.equal(read(others[0].repeat(99) + own)?.note, note);
  assert.equal(read(others[0].repeat(100) + own), undefined);
});

test("a malformed line, or a false one of the publisher's, spoils the note", () => {
  const { id, own, read } = signed();
  const names = ["", "a b", "a+b", "a\u00a0b", "a\u0085b", "a\x01b", "a\ud800"];
  const encodings = ["AAAAAA==", "AAAAAAA", "AAAAAAB=", "AAAA-AAA", "AAAAAAAA\r", "AAAAAAAA ", ""];
  const faults = [
    ...names.map((name) => line(name, Buffer.alloc(5))),
    ...encodings.map((encoded) => `\u2014 name ${encoded}\n`),
    "- name AAAAAAAA\n",
    "\n",
    line("blindsum", id, Buffer.alloc(64)),
    line("blindsum", id, Buffer.alloc(1)),
  ];
  for (const fault of faults) {
    for (const lines of [own + fault, fault + own]) assert.equal(read(lines), undefined, lines);
  }
  assert.equal(read(""), undefined);
});

test("an Ed25519 signature is accepted exactly if the Rust replica accepts it", async () => {
  // Under a key with a torsion part, the equation holds just when k is even.
  const mixed = Array.from({ length: 40 }, (_, n) =>
    signed({ key: BASE.multiply(7n).add(TORSION).toBytes(), sequence: n + 1 }),
  );
  const unreducedZero = numberToBytesLE(ed25519.Point.Fp.ORDER + 1n, 32);
  const cases = {
    honest: [signed(), true],
    "torsion in R": [signed({ r: BASE.multiply(NONCE).add(TORSION).toBytes() }), false],
    "torsion in the key, odd k": [mixed.find(({ k }) => k % 2n === 1n), false],
    "torsion in the key, even k": [mixed.find(({ k }) => k % 2n === 0n), true],
    "S past the order": [signed({ excess: Fn.ORDER }), false],
    "R of small order": [signed({ secret: 8n, r: ZERO.toBytes(), nonce: 0n }), true],
    "R not canonical": [signed({ r: unreducedZero, nonce: 0n }), false],
    "key of small order": [signed({ secret: 0n, key: ZERO.toBytes() }), true],
    "key not canonical": [signed({ secret: 0n, key: unreducedZero }), false],
    "key off the curve": [signed({ key: numberToBytesLE(2n, 32) }), false],
  };
  const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
  for (const [name, [{ note, own, read }, isValid]] of Object.entries(cases)) {
    const init = { method: "POST", headers, body: JSON.stringify(note) };
    const response = await fetch(`${replica.url}/datasets/list/statements`, init);
    assert.equal(response.ok, isValid, `${name}: ${await response.text()}`);
    assert.equal(read(own) !== undefined, isValid, name);
  }
});
