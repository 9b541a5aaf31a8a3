// The grammars of key types, and the header that names one.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { integer } from "../dist/formats/bytes.js";
import { parseHeader } from "../dist/formats/header.js";
import { trimmed } from "../dist/formats/key.js";
import { loadGrammar } from "../dist/matchers.js";

const fixture = new URL("../../../tests/fixtures/keys/spellings.json", import.meta.url);

for (const [keyType, cases] of Object.entries(JSON.parse(readFileSync(fixture)))) {
  test(`keys of the type ${keyType} are spelt as Rust spells them`, async () => {
    const grammar = await loadGrammar(keyType);
    const spelt = ([key]) => {
      const path = grammar.read(trimmed(key));
      return [key, typeof path === "string" ? null : grammar.spell(path)];
    };
    assert.deepEqual(cases.map(spelt), cases);
  });
}

/** A sound header of addresses, but for the `changes`. */
function header(changes = {}) {
  const parts = {
    magic: Buffer.from("BSR2"),
    depth: [1],
    ignoreCase: [0],
    salt: [0, 0],
    keyType: [2],
    levels: [2, 0, 32, 3, 0, 48, 128],
    seal: [0],
    values: [0],
    keys: integer(3, 8),
    bytes: integer(48, 8),
    longest: integer(32, 4),
    lower: integer(0, 8),
    upper: integer(0, 8),
    spaced: integer(0, 8),
    root: Buffer.alloc(32),
    ...changes,
  };
  return Buffer.concat(Object.values(parts).map((part) => Buffer.from(part)));
}

test("a header with a key type is read", () => {
  const { keyType, byTree, rows } = parseHeader(header()).levels;
  assert.deepEqual([keyType, byTree.join("/"), rows], ["ip", "0,32/0,48,128", 3]);
  assert.equal(parseHeader(header({ keyType: [1], levels: [2, 1, 127] })).levels.keyType, "domain");
  assert.equal(parseHeader(header({ keyType: [3], levels: [2, 1, 15] })).levels.keyType, "phone");
});

const SEAL = [1, ...Buffer.alloc(32, 9)];
const SEALED = { salt: [0, 0], seal: SEAL };

test("a header with a seal is read, with or without a key type", () => {
  const typed = parseHeader(header(SEALED));
  assert.deepEqual([typed.levels.keyType, ...typed.seal], ["ip", ...SEAL.slice(1)]);
  const exact = parseHeader(header({ ...SEALED, ignoreCase: [1], keyType: [0], levels: [] }));
  assert.deepEqual([exact.levels, exact.ignoresCase, exact.seal], [undefined, true, typed.seal]);
});

test("one with anything unknown, out of order or untrue is refused", () => {
  for (const changes of [
    { magic: Buffer.from("BSR3") },
    { ignoreCase: [1] },
    { salt: [1, 0, 255] },
    { salt: [1, 1, ...Buffer.alloc(257, "s")] },
    { keyType: [0] },
    { keyType: [4] },
    { levels: [0, 1, 0] },
    { levels: [1, 0, 1, 8] },
    { levels: [2, 0, 33, 1, 0] },
    { levels: [1, 0, 2, 0, 129] },
    { levels: [3, 0, 8, 8, 1, 0] },
    { levels: [3, 0, 9, 8, 1, 0] },
    { keyType: [1], levels: [2, 0, 1] },
    { keyType: [1], levels: [2, 1, 128] },
    { keyType: [3], levels: [2, 1, 16] },
    { seal: [1] },
    { keyType: [0], levels: [] },
    { ...SEALED, seal: [2, ...SEAL.slice(1)] },
    { ...SEALED, salt: [1, 0, 65] },
    { ...SEALED, ignoreCase: [1] },
    { ...SEALED, keyType: [4], levels: [] },
    { ...SEALED, levels: [1, 0, 1, 8] },
    { ...SEALED, keyType: [0], levels: [], spaced: integer(1, 8) },
    { values: [1, 1, 0, 1, 4, ...Buffer.alloc(1025, "c")] },
    { keys: integer(4, 8) },
    { bytes: integer(65, 8) },
    { longest: integer(49, 4) },
    { lower: integer(1, 8) },
    { upper: integer(1, 8) },
    { spaced: integer(1, 8) },
    { root: Buffer.alloc(33) },
  ]) {
    assert.equal(parseHeader(header(changes)), undefined, JSON.stringify(changes));
  }
  for (let size = 0; size < header().length; size++) {
    assert.equal(parseHeader(header().subarray(0, size)), undefined);
  }
});

test("a mark that the engine may not know never gives a name two spellings", async () => {
  const { read } = await loadGrammar("domain");
  // U+05C8 came with Unicode 18, whose NFC puts it after U+0334. An older engine moves neither.
  assert.deepEqual(read("a\u05c8\u0334.example"), read("a\u0334\u05c8.example"));
  // A letter of Unicode 18 needs nothing of the engine.
  assert.equal(read("\u{3d000}.example").depth, 2);
});
