// Lookups in real replicas give what the command line gives.

import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { Client } from "blindsum";

import {
  blindsum,
  file,
  found,
  keys,
  lookUp,
  numbered,
  publish,
  scratch,
  startReplicas,
  TOKEN,
  urls,
} from "./support/replicas.js";

const all = await startReplicas(4);
const pair = all.slice(0, 2);
const client = new Client(urls(pair));

/** The results for `asked`, once they are known to be those of the command line. */
async function compared(name, asked) {
  const ours = await (await client.records(name)).lookupMany(asked);
  // The command line shows a key less its space, and this package as it was given.
  const theirs = await lookUp(pair, name, asked);
  assert.deepEqual(
    ours,
    theirs.map((result, place) => ({ ...result, key: asked[place] })),
  );
  return ours;
}

const hits = (results) => results.filter((result) => result.found).map(({ key }) => key);

test("a plain list has members with no values", async () => {
  const list = file("ads.example\ntracker.example\n");
  const version = await blindsum(pair, "publish", "plain", list, "--records", "--lines");
  const plain = await client.records("plain");
  assert.deepEqual(
    [plain.name, plain.version, plain.size, plain.columns],
    ["plain", version, 2, []],
  );
  assert.equal(await plain.has("ads.example"), true);
  assert.equal(await plain.has("news.example"), false);
  assert.deepEqual(await plain.lookup("ads.example"), []);
  assert.equal(await plain.lookup("news.example"), null);
  await compared("plain", ["ads.example", "news.example", "", "ads.example"]);
});

test("values of one column are strings, in order and exactly as published", async () => {
  const values = ["b", "a", 'two\n"lines"\u001b', "=1+1", "😀".repeat(5000)];
  await publish(
    pair,
    "one",
    values.map((value) => ({ key: "k", value })),
  );
  assert.deepEqual((await compared("one", ["k", "other"]))[0].values, values);
});

test("values of several columns are objects, whatever the columns are called", async () => {
  const row = JSON.parse(`{"key": "k", "__proto__": "${"x".repeat(200)}", "7": "", "é": "ü"}`);
  await publish(pair, "several", [row]);
  const [{ values }] = await compared("several", ["k"]);
  assert.deepEqual(Object.keys(values[0]).sort(), ["7", "__proto__", "é"]);
});

test("a file is its text, or else base64", async () => {
  const folder = join(scratch, "folder");
  mkdirSync(folder);
  const files = { text: "\ufeffhello\n", empty: "", binary: Buffer.of(255, 0, 254, 1) };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  await blindsum(pair, "publish", "files", folder, "--records");
  const results = await compared("files", [...Object.keys(files), "none"]);
  assert.deepEqual(
    results.map(({ values }) => values),
    [["\ufeffhello\n"], [""], [{ base64: "/wD+AQ==" }], []],
  );
});

test("ignoring case lowers A to Z alone, and only after NFC", async () => {
  const listed = ["Straße", "École", "kelvin", "istanbul", "σοφός", "ﬁn", "한"];
  await publish(
    pair,
    "cases",
    listed.map((key) => ({ key })),
    "--ignore-case",
  );
  const same = ["STRAßE", "E\u0301COLE", "\u212aELVIN", "ISTANBUL", "\u1112\u1161\u11ab"];
  const other = ["STRASSE", "école", "e\u0301cole", "İstanbul", "ıstanbul", "ΣΟΦΌΣ", "fin"];
  assert.deepEqual(hits(await compared("cases", [...same, ...other])), same);
  assert.equal((await client.records("cases")).keyCase, null);
});

test("every character that normalising touches is hashed as the publisher hashed it", async () => {
  const spellings = [];
  for (let point = 0x80; point <= 0x10ffff; point++) {
    const character = String.fromCodePoint(point);
    const isSyllable = point > 0xac40 && point <= 0xd7a3;
    const decomposed = character.normalize("NFD");
    if (decomposed !== character && !isSyllable) spellings.push(character, decomposed);
    else if (/\p{Mark}/u.test(character)) spellings.push(`a\u0315${character}\u0323`);
  }
  const rows = spellings.map((text, n) => ({ key: `${n}:${text}.` }));
  await publish(pair, "unicode", rows, "--buckets", "64");
  const results = await (await client.records("unicode")).lookupMany(rows.map(({ key }) => key));
  assert.ok(results.length > 5000);
  assert.deepEqual(
    results.filter((result) => !result.found),
    [],
  );
});

test("space around a key is Unicode's White_Space, and is ignored", async () => {
  await publish(pair, "bare", [{ key: "a b" }]);
  const spaces = [..."\t\n\v\f\r \x85\xa0\u1680\u2000\u2005\u200a\u2028\u2029\u202f\u205f\u3000"];
  const others = [..."\ufeff\u200b\u180e\u2060\x1c\x1f"];
  const around = (space) => `${space}a b${space}${space}`;
  const asked = [...[...spaces, ...others].map(around), "a  b", "ab", " "];
  assert.deepEqual(hits(await compared("bare", asked)), spaces.map(around));
});

test("space counts once some key was published with it", async () => {
  await blindsum(pair, "publish", "spaced", file(" a\nb\n"), "--records", "--lines");
  assert.deepEqual(hits(await compared("spaced", [" a", "a", "b", "b "])), [" a", "b"]);
});

test("the case of the keys is told", async () => {
  for (const [listed, keyCase] of [
    ["5BAA", "upper"],
    ["5baa", "lower"],
    ["5Baa", null],
    ["51", null],
  ]) {
    await publish(pair, "hashes", [{ key: listed }]);
    assert.equal((await client.records("hashes")).keyCase, keyCase);
  }
});

test("any number of replicas, buckets and keys", async () => {
  for (const buckets of ["1", "4", "8", "1024"]) {
    await publish(all, "sizes", numbered(300), "--buckets", buckets);
    for (const replicas of [2, 3, 4]) {
      const records = await new Client(urls(all.slice(0, replicas))).records("sizes");
      for (const count of [0, 1, 5, 300]) {
        assert.deepEqual(await records.lookupMany(new Set(keys(count))), found(count));
      }
      assert.equal(await records.has("key-300"), false);
    }
  }
});

test("more buckets than one batch holds", async () => {
  await publish(pair, "many", numbered(300), "--buckets", String(2 ** 15));
  assert.deepEqual(
    await (await client.records("many", { padTo: 16_385 })).lookupMany(keys(300)),
    found(300),
  );
});

test("a bucket longer than a window", async () => {
  await publish(pair, "long", numbered(2), "--buckets", "2");
  const body = "0123456789".repeat(520_000);
  for (const { url } of pair) {
    const init = { method: "PUT", body, headers: { authorization: `Bearer ${TOKEN}` } };
    assert.ok((await fetch(`${url}/datasets/long/records/big`, init)).ok);
  }
  const records = await client.records("long");
  assert.ok((await records.lookup("big"))[0] === body);
  // A split query has 213 groups, each as long as that bucket.
  const tooMany = (await client.records("long", { padTo: 1000 })).has("big");
  await assert.rejects(tooMany, { code: "usage", message: /over 1 GiB/ });
});

test("records whose last key was deleted prove every key absent", async () => {
  await publish(pair, "emptied", numbered(1), "--buckets", "1");
  for (const { url } of pair) {
    const init = { method: "DELETE", headers: { authorization: `Bearer ${TOKEN}` } };
    assert.ok((await fetch(`${url}/datasets/emptied/records/key-0`, init)).ok);
  }
  assert.equal(await (await client.records("emptied")).has("key-0"), false);
});
