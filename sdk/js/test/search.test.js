// A publisher cannot make a key or a bucket fatal, or make the search for it show.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Client } from "blindsum";

import { Search } from "../dist/formats/bucket.js";
import { toBase64 } from "../dist/formats/bytes.js";
import { provenContent } from "../dist/formats/proof.js";
import { inSmallHeap } from "./support/heap.js";
import {
  blindsum,
  file,
  keys,
  numbered,
  publish,
  startReplicas,
  urls,
} from "./support/replicas.js";
import { recordWaits } from "./support/waits.js";

const pair = await startReplicas(2);
const client = new Client(urls(pair));
await publish(pair, "list", numbered(2000), "--buckets", "4096");

const seq = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** Publishes one bucket, in which `heavy` has a `count` of values and `light` has one. */
function publishHeavy(name, columns, count) {
  const row = (key, first) => `${key},${first}${",".repeat(columns.length - 1)}\n`;
  // The command refuses a list in which nearly all rows have one key, so the light row is repeated.
  const light = row("light", 0).repeat(count >> 3);
  const heavy = seq(count, (n) => row("heavy", n)).join("");
  const path = file(`key,${columns.join()}\n${light}${heavy}`, "csv");
  const flags = ["--key", "key", "--header", "yes", "--buckets", "1"];
  return blindsum(pair, "publish", name, path, ...flags);
}

test("a heavy key harms no other, and its own values are an error only if they cannot fit", async () => {
  const named = (count) => seq(count, (n) => `column-${n}`.padEnd(1000, "x"));
  for (const [name, columns, count, outcome] of [
    ["wide", named(1000), 1000, 1000],
    ["widest", named(1024), 1000, "usage"],
    ["numbered", ["one", "1000"], 10_000, "usage"],
    ["tiny", ["one"], 300_000, 300_000],
    ["pairs", ["one", "other"], 400_000, "usage"],
  ]) {
    await publishHeavy(name, columns, count);
    const seen = await inSmallHeap(pair, name, async (records) => [
      await records.has("heavy"),
      await records.lookup("absent"),
      (await records.lookup("light")).length,
      await records.lookup("heavy").then(
        ({ length }) => length,
        ({ code }) => code,
      ),
    ]);
    assert.deepEqual(seen, [true, null, 1, outcome], name);
  }
});

test("has decodes nothing", async (t) => {
  const records = await client.records("list");
  const decode = t.mock.method(TextDecoder.prototype, "decode");
  assert.equal(await records.has("key-1"), true);
  assert.equal(decode.mock.callCount(), 0);
  await records.lookup("key-1");
  assert.equal(decode.mock.callCount(), 1);
});

test("every bucket that was read is searched once, within a wait that no key changes", async (t) => {
  const events = recordWaits(t);
  t.mock.method(Search.prototype, "walk", () => events.push("walk"));
  for (const padTo of [4, 100]) {
    const records = await client.records("list", { padTo });
    let usual;
    for (const asked of [keys(padTo), [], ["absent"], ["key-1", "key-1"], ["\ud800"]]) {
      events.length = 0;
      await records.lookupMany(asked).catch(({ code }) => assert.equal(code, "usage"));
      usual ??= [...events];
      assert.deepEqual(events, usual);
    }
    assert.equal(typeof usual[2], "number");
    assert.deepEqual(usual.slice(3), [...Array(padTo).fill("walk"), "woken"]);
  }
});

test("an entry counts only if all of its fingerprint matches, in its own bucket, and it is whole", () => {
  const print = (last) => Buffer.alloc(16).fill(last, 15);
  const search = new Search({ depth: 1, hasValues: true });
  const sought = [1, 2, 3, 4, 1].map((last) => search.seek(print(last)));
  const entry = (last, ...values) => Buffer.concat([print(last), Buffer.of(...values)]);
  search.walk(0, Buffer.concat([entry(1, 3, 65, 0), entry(2, 0), entry(9, 0), entry(3, 4, 65)]));
  search.walk(1, entry(4, 0));
  assert.deepEqual(
    sought.map(({ count }) => count),
    [2, 1, 0, 0, 2],
  );
});

test("a repeated key has values of its own", async () => {
  const [one, other] = await (await client.records("list")).lookupMany(["key-1", "key-1"]);
  assert.deepEqual(one, other);
  assert.notEqual(one.values, other.values);
});

test("base64 is whole across its pieces", () => {
  const bytes = Buffer.from(seq(10_000, (n) => n % 251));
  assert.equal(toBase64(bytes), bytes.toString("base64"));
});

test("the check hashes padding in place, wherever the content ends", (t) => {
  // From an address that is no multiple of 4, the hash would copy each of these 1,000 blocks.
  const padded = new Uint8Array(4 + 64_000);
  const copy = t.mock.method(Uint8Array.prototype, "set");
  for (const size of [16, 17, 18, 19]) {
    padded[0] = size;
    copy.mock.resetCalls();
    provenContent({ depth: 0, root: new Uint8Array(32) }, 0, padded);
    const copies = copy.mock.callCount();
    assert.ok(copies > 0 && copies < 500, `${copies} copies`);
  }
});
