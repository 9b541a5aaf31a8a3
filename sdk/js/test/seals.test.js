// The results of lookups in sealed records.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { Client } from "blindsum";

import { newFeed, publisher, secret } from "./support/feed.js";
import { inSmallHeap } from "./support/heap.js";
import {
  blindsum,
  file,
  found,
  keys,
  lookUp,
  numbered,
  publish,
  scratch,
  startReplica,
} from "./support/replicas.js";
import { bytes, padded, publishTexts, sealKey, textOf, withToken } from "./support/sealing.js";
import { parseQuery, tapAll } from "./support/tap.js";

const nextKey = join(scratch, "next.key");
await blindsum([], "keygen", "--seal", "-o", nextKey);
const pair = [
  await startReplica(),
  await startReplica(["--seal-key", sealKey, "--seal-key", nextKey]),
];
const taps = await tapAll(pair);
const [mirror, own] = taps;

const open = (name, options, trust) => new Client(withToken(taps), trust).records(name, options);
const publishSealed = (name, path, ...flags) =>
  blindsum(pair, "publish", name, path, "--seal", sealKey, ...flags);

const folder = join(scratch, "folder");
mkdirSync(folder);
writeFileSync(join(folder, "text"), "words");
writeFileSync(join(folder, "binary"), Buffer.of(255, 0, 1));
writeFileSync(join(folder, "empty"), "");

const csv = (text) => [file(text, "csv"), "--header", "yes"];

/** For each dataset: its source and flags, the keys that it lists, and some that it does not. */
const LISTS = {
  exact: [
    csv("key,a,b\nCafé,1,é\nCafé,2,\nblock,1234567,1234567\nother,,\n"),
    ["Café", " Cafe\u0301\u0085", "block", "other"],
    ["café", "absent"],
  ],
  caseless: [[...csv("key,a\nCafÉ,1\n"), "--ignore-case"], ["cAFÉ"], ["café"]],
  plain: [[file("one\ntwo\n")], ["one", "two", "one"], ["three"]],
  files: [[folder], ["text", "binary", "empty"], ["none"]],
  domain: [
    [
      file("||ads.example^\n@@||ok.ads.example^\n||a.b.c.bücher.example^\n"),
      "--key-type",
      "domain",
    ],
    ["https://www.ADS.example/a", "x.y.a.b.c.bücher.example", "ads.example"],
    ["deep.ok.ads.example", "b.c.bücher.example", "example"],
  ],
  ip: [
    [...csv("net,a\n192.0.0.0/13,wide\n192.0.2.7,one\n2001:db8::/33,six\n"), "--key-type", "ip"],
    ["192.7.255.255", "::ffff:192.0.2.7", "2001:DB8:7fff::1"],
    ["192.8.0.0", "2001:db8:8000::"],
  ],
  phone: [
    [...csv("number,a\n+1202*,block\n+1202,short\n+12025550199,office\n"), "--key-type", "phone"],
    ["+1 (202) 555-0199", "+120255501990", "+1202"],
    ["+1", "+1203"],
  ],
};

for (const [name, [source, listed, absent]] of Object.entries(LISTS)) {
  test(`${name}: results equal the command's`, async () => {
    await publishSealed(name, ...source, "--sign", secret);
    const asked = [...listed, ...absent];
    const theirs = await lookUp(pair, name, asked);
    const records = await open(name, { padTo: 4 }, { publisher });
    const ours = await records.lookupEach(asked);
    // The command takes the space off a key before it repeats it.
    assert.deepEqual(
      ours,
      theirs.map((result, place) => ({ ...result, key: asked[place] })),
    );
    assert.deepEqual(
      ours.filter((result) => result.found).map(({ key }) => key),
      listed,
    );
    assert.deepEqual([await records.has(listed[0]), await records.has(absent[0])], [true, false]);
  });
}

test("an invalid key is an error, and one that is too long to be listed is absent", async () => {
  const [invalid, hit] = await (await open("ip")).lookupEach(["no address", "192.0.2.7"]);
  assert.match(invalid.error, /is not an IP address/);
  assert.deepEqual(hit.values, ["one"]);
  const records = await open("plain");
  await assert.rejects(records.has("\ud800"), { code: "usage" });
  const results = await records.lookupMany(["x".repeat(70_000), "", "two"]);
  assert.deepEqual(
    results.map((result) => result.found),
    [false, false, true],
  );
});

test("a batch takes a request for every 1,024 elements, and a split query", async () => {
  await publish(pair, "many", numbered(1030), "--seal", sealKey, "--buckets", "4096");
  const records = await open("many", { padTo: 520 });
  own.reset();
  assert.deepEqual(await records.lookupMany(keys(1030)), found(1030));
  assert.deepEqual(
    own.unsealings().map(({ body }) => body.length / 32),
    [1024, 16],
  );
  assert.ok(parseQuery(own.queries()[0].body).frame.groups > 0);
  assert.deepEqual(mirror.unsealings(), []);
});

test("a handle follows its list into a seal, through an update, and to a new seal key", async () => {
  const feed = newFeed(true);
  await feed.grow(pair);
  const records = await open(feed.name, { follow: true, every: 0 }, feed.trust);
  await feed.grow(pair, "--seal", sealKey);
  assert.deepEqual(await records.lookup("key-1"), ["value-1"]);
  const added = file('{"key": "added", "value": "later"}\n', "jsonl");
  const flags = ["--key", "key", "--seal", sealKey, "--sign", secret];
  await blindsum(pair, "update", feed.name, "--add", added, ...flags);
  assert.deepEqual(await records.lookup("added"), ["later"]);
  await feed.grow(pair, "--seal", nextKey);
  assert.deepEqual(await records.lookup("key-2"), ["value-2"]);
});

test("an entry that does not open or parse is a hit that is marked, as it is for the command", async () => {
  const value = bytes([1], "a", "é");
  const others = Array.from({ length: 300 }, (_, n) => bytes([0], String(n)));
  const sound = { one: textOf([value]), many: textOf([value, ...others]) };
  const unsound = {
    spoiled: sound.one,
    "dirty padding": bytes(sound.one.subarray(0, -1), [1]),
    "long padding": bytes(sound.one, Buffer.alloc(16)),
    "value past the end": padded(bytes([32], value)),
    "no last value": bytes([31, 0], "x".repeat(14)),
    "long varint": padded(bytes([128 + 8, 0], value)),
    "endless varint": padded(bytes([128 + 8, 128, 128, 128], value)),
    "long varint of a cell": textOf([bytes([129, 0], "ab")]),
    "cell past the end": textOf([bytes([5], "ab")]),
    "no cells": textOf([bytes()]),
    "no UTF-8": textOf([bytes([1], "a", [255])]),
    "half a letter in each cell": textOf([bytes([1], "é")]),
    repeat: textOf([value, ...others, value]),
  };
  await publishTexts(pair, "faulty", ["a", "b"], { ...sound, ...unsound });
  const records = await open("faulty");
  const asked = Object.keys({ ...sound, ...unsound });
  const results = await records.lookupEach(asked);
  assert.deepEqual(results, await lookUp(pair, "faulty", asked));

  const [one, many, ...rest] = results;
  const values = [{ a: "\ufffd", b: "\ufffd" }];
  assert.deepEqual(one, { key: "one", found: true, values: [{ a: "a", b: "é" }] });
  assert.equal(many.values.length, 301);
  assert.deepEqual(
    rest,
    Object.keys(unsound).map((key) => ({ key, found: true, values, unreadable: true })),
  );
  assert.equal(await records.has("spoiled"), true);
  assert.deepEqual(await records.lookupMany(["spoiled"]), [
    { key: "spoiled", found: true, values },
  ]);
  const [bare] = await records.lookupEach(["spoiled"], { values: false });
  assert.deepEqual(bare, { key: "spoiled", found: true, values: [], unreadable: true });
});

test("an unreadable value has a mark in every column, or as its bytes", async () => {
  const widest = Array.from({ length: 1024 }, (_, n) => `c${n}`);
  for (const [columns, value] of [
    [[], "\ufffd"],
    [["only"], "\ufffd"],
    [widest, Object.fromEntries(widest.map((column) => [column, "\ufffd"]))],
  ]) {
    await publishTexts(pair, "marked", columns, { spoiled: textOf([bytes("a")]) });
    assert.deepEqual(await (await open("marked")).lookup("spoiled"), [value]);
  }
});

test("an entry of very many values is checked within a small heap", async () => {
  const values = Array.from({ length: 500_000 }, (_, n) => bytes(n.toString(36)));
  await publishTexts(pair, "heavy", ["a"], { heavy: textOf([...values, values[0]]) });
  const seen = await inSmallHeap(pair, "heavy", (records) => records.lookup("heavy"));
  assert.deepEqual(seen, ["\ufffd"]);
});
