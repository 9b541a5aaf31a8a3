// The formats, against the fixtures that the Rust tests read.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gunzipSync } from "node:zlib";

import { blake3 } from "@noble/hashes/blake3.js";
import { Client } from "blindsum";

import { parseHeader } from "../dist/formats/header.js";
import { bucketOf, fingerprint } from "../dist/formats/key.js";
import { leaf, node } from "../dist/formats/proof.js";
import { deal, encodeQuery } from "../dist/formats/query.js";
import { parsePublisher, parseStatement } from "../dist/formats/statement.js";
import { resigned } from "./support/notes.js";
import { blindsum, file, ROOT, startReplica, urls } from "./support/replicas.js";

const fixture = (name) => readFileSync(join(ROOT, "tests/fixtures/format-2", name));
const hex = (bytes) => Buffer.from(bytes).toString("hex");

const header = parseHeader(fixture("places.header"));
const version = hex(blake3(fixture("places.header")));
const index = Array.from({ length: 8 }, (_, n) => fixture("places.index").subarray(40 * n));

const PUBLISHER = "blindsum+02462d49+AQOhB7/zzhC+HXDdGOdLwJln5NYwm6UNXx3chmQSVTG4";
const note = fixture("statement.note").toString();

test("the header is read", () => {
  const { depth, salt, columns, keys, ignoresCase, lowerKeys, upperKeys, spacedKeys } = header;
  assert.deepEqual([depth, salt.toString(), columns], [3, "pepper", ["city", "region"]]);
  assert.deepEqual([keys, ignoresCase, lowerKeys, upperKeys, spacedKeys], [5, false, 4, 2, 1]);
  const longest = Math.max(...index.map((entry) => entry.readUInt32LE()));
  assert.equal(header.fileBytes, 3 * 32 + 4 + longest);
});

test("a header that is cut short, runs on or is out of range is refused", () => {
  const bytes = fixture("places.header");
  for (let size = 0; size < bytes.length; size++) {
    assert.equal(parseHeader(bytes.subarray(0, size)), undefined);
  }
  assert.equal(parseHeader(Buffer.concat([bytes, Buffer.of(0)])), undefined);
  const faults = { magic: [3, 50], depth: [4, 22], case: [5, 2], column: [19, 255], size: [50, 5] };
  for (const [fault, [place, byte]] of Object.entries(faults)) {
    assert.equal(parseHeader(Uint8Array.from(bytes).with(place, byte)), undefined, fault);
  }
});

test("keys fall into the buckets that the index counts", () => {
  const counts = Array(8).fill(0);
  for (const key of ["1201", "Cafe\u0301", "a/B", " spaced", "long"]) {
    counts[bucketOf(header, fingerprint(header, key))]++;
  }
  assert.deepEqual(
    counts,
    index.map((entry) => entry.readUInt32LE(4)),
  );
});

test("the index hashes up to the root", () => {
  let level = index.map((entry) => leaf(entry.readUInt32LE(), entry.subarray(8, 40)));
  while (level.length > 1) {
    level = level.flatMap((left, n) => (n % 2 ? [] : [node(left, level[n + 1])]));
  }
  assert.equal(hex(level[0]), hex(header.root));
});

test("a query is encoded to the byte", () => {
  const frame = { dataset: "places", version, files: 8, offset: 0, length: 400 };
  const rows = [0xb5, 0x7e].map((bits) => [[0, Uint8Array.of(bits)]]);
  assert.equal(hex(encodeQuery(frame, 1, rows)), hex(fixture("places.query")));

  const split = { seed: Uint8Array.from({ length: 32 }, (_, n) => n), groups: 3 };
  assert.equal(hex(encodeQuery({ ...frame, split }, 1, rows)), hex(fixture("split.query")));
  const shard = { ...frame, split, files: 4, firstFile: 4 };
  const row = [[0, Uint8Array.of(0x0d)]];
  assert.equal(hex(encodeQuery(shard, 1, [row])), hex(fixture("shard.query")));
});

test("a split deals files into the groups that core/tests/it/known.rs has", () => {
  const seed = Uint8Array.from({ length: 32 }, (_, n) => n);
  const dealt = (groups, row, first) =>
    deal(
      { seed, groups },
      row,
      first + 4,
      [0, 1, 2, 3].map((n) => first + n),
    );
  assert.deepEqual(dealt(556, 0, 0), [532, 128, 458, 275]);
  assert.deepEqual(dealt(556, 2, 510), [455, 498, 305, 22]);
  const last = [1_360_924_998, 2_498_850_880, 3_975_720_214, 391_652_791];
  assert.deepEqual(dealt(2 ** 32 - 1, 258, 2 ** 21 - 4), last);
});

test("the stored replica is read whole", async () => {
  const stored = await startReplica([], file(gunzipSync(fixture("replica.db.gz")), "db"));
  const replicas = [stored, await startReplica()];
  await blindsum(replicas, "sync", "places", "--at", version);
  const places = await new Client(urls(replicas)).records("places");
  assert.equal(places.version, version);
  const results = await places.lookupMany(["1201", "Café", "a/B", " spaced", "long", "spaced"]);
  assert.deepEqual(
    results.map(({ values }) => values.map(({ city, region }) => `${city}|${region}`)),
    [
      ["Jersey City|NJ", "Hoboken|NJ"],
      ["Paris|FR"],
      ["|"],
      [`${"x".repeat(200)}|y`],
      [`${"z".repeat(300_000)}|`],
      [],
    ],
  );
});

test("the statement is read", () => {
  const { version, sequence, expires } = parseStatement(note, parsePublisher(PUBLISHER), "maps");
  assert.deepEqual(
    [version, sequence, expires],
    ["ab".repeat(32), 1_800_000_000_000, 1_900_000_000],
  );
});

test("a statement with any character changed, or about another dataset, is refused", () => {
  const key = parsePublisher(PUBLISHER);
  for (let place = 0; place < note.length; place++) {
    const changed = [...note].with(place, String.fromCharCode(note.charCodeAt(place) ^ 1)).join("");
    assert.equal(parseStatement(changed, key, "maps"), undefined, changed);
  }
  for (const other of [`${note}\n`, ` ${note}`, note.trim(), null, 7]) {
    assert.equal(parseStatement(other, key, "maps"), undefined);
  }
  assert.equal(parseStatement(note, key, "places"), undefined);
});

test("another spelling is refused even with a good signature", () => {
  const secret = fixture("statement.key").toString();
  const signed = (from, to) =>
    parseStatement(resigned(note, secret, from, to), parsePublisher(PUBLISHER), "maps");
  assert.equal(signed("", "").note, note);
  assert.equal(signed("1900000000", "never").expires, Infinity);
  assert.equal(signed("sequence ", "sequence 0"), undefined);
  assert.equal(signed("1800000000000", String(2 ** 53)), undefined);
  assert.equal(signed("1900000000", String(2 ** 53)), undefined);
  assert.equal(signed("abab", "ABAB"), undefined);
});
