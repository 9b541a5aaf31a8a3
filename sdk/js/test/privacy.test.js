// What replicas see, and what a dishonest one can do. The numbers are those of docs/privacy.md.

import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";
import { inspect } from "node:util";

import { Client } from "blindsum";

import {
  found,
  keys,
  lookUp,
  numbered,
  publish,
  startReplica,
  startReplicas,
  TOKEN,
  urls,
} from "./support/replicas.js";
import { down, outline, parseQuery, rewriting, spoiling, tap, tapAll } from "./support/tap.js";

const replicas = await startReplicas(3);
const taps = await tapAll(replicas);
const [a, b, c] = taps;
await publish(replicas, "list", numbered(2000), "--buckets", "4096");
await publish(replicas, "tiny", [{ key: "key-0", value: "ab" }], "--buckets", "2");

const reset = () => taps.forEach((one) => one.reset());
beforeEach(reset);

const open = (through, options, name = "list") =>
  new Client(urls(through), { onWarning() {} }).records(name, options);

/** All that each tap sees of `action`, but for the random bytes, and how it ends. */
async function traffic(action) {
  for (const one of taps) one.requests = [];
  const ending = await action().then(
    () => "done",
    ({ code }) => code,
  );
  const lines = (one) => one.requests.map(({ method, path, headers }) => [method, path, headers]);
  return [ending, taps.map((one) => [lines(one), outline(one)])];
}

test("1, 10: a hit, a miss and a bad key send the same requests", async () => {
  const records = await open([a, b]);
  const [, usual] = await traffic(() => records.lookup("key-1"));
  assert.equal(a.requests.length, 1);
  for (const key of ["absent", "", " ", "é".repeat(9000)]) {
    assert.deepEqual(await traffic(() => records.has(key)), ["done", usual]);
  }
  for (const key of ["\ud800", 1201, undefined, null, ["key-1"]]) {
    assert.deepEqual(await traffic(() => records.lookup(key)), ["usage", usual]);
  }
});

test("1, 10: padding hides the number of keys, their repeats and their mistakes", async () => {
  for (const [padTo, magic] of [
    [4, "BSQ1"],
    [100, "BSQ2"],
  ]) {
    const records = await open([a, b], { padTo });
    const [, usual] = await traffic(() => records.lookupMany(keys(padTo)));
    assert.equal(parseQuery(a.queries()[0].body).frame.magic, magic);
    for (const asked of [[], ["absent"], Array(padTo).fill("key-1")]) {
      assert.deepEqual(await traffic(() => records.lookupMany(asked)), ["done", usual]);
    }
    assert.deepEqual(await traffic(() => records.lookupMany(["a", "\udc00"])), ["usage", usual]);
    assert.deepEqual(await records.lookupMany(keys(3)), found(3));
  }
});

/** Holds the queries for a number of keys against those of the command line. Gives the first frame. */
async function likeTheCommandLine(through, count, padTo = 1) {
  const outlines = () => through.map((one) => outline(one));
  for (const one of through) one.requests = [];
  await lookUp(through, "list", keys(count), "--pad-to", String(padTo));
  const theirs = outlines();
  for (const one of through) one.requests = [];
  assert.deepEqual(await (await open(through, { padTo })).lookupMany(keys(count)), found(count));
  assert.deepEqual(outlines(), theirs, `${count} keys`);
  return parseQuery(through[0].queries()[0].body).frame;
}

test("1: rows, groups and routes are those of the command line", async () => {
  for (const through of [
    [a, b],
    [a, b, c],
  ]) {
    // The two counts between which the split sets in are found by halving, and then compared.
    let [plain, split] = [1, 200];
    while (split - plain > 1) {
      const middle = (plain + split) >> 1;
      a.requests = [];
      await (await open(through)).lookupMany(keys(middle));
      if (parseQuery(a.queries()[0].body).seed) split = middle;
      else plain = middle;
    }
    assert.equal((await likeTheCommandLine(through, plain)).rows, plain);
    assert.equal((await likeTheCommandLine(through, split)).rows, 3);
  }
  assert.equal((await likeTheCommandLine([a, b], 4, 3)).rows, 6);
  for (const count of [64, 65, 129, 257, 513]) await likeTheCommandLine([a, b], 1, count);
});

test("3: shards and shortened windows are all walked, as the command line walks them", async () => {
  const sharded = await startReplica(["--shard-size", "16KiB"]);
  const limited = await startReplica(["--max-work", "300KB"]);
  await publish([sharded, limited], "list", numbered(2000), "--buckets", "4096");
  const [inShards, inWindows] = await tapAll([sharded, limited]);
  for (const count of [1, 100]) {
    assert.equal((await likeTheCommandLine([a, inShards], count)).files, 1024);
  }
  assert.equal((await likeTheCommandLine([a, inWindows], 2)).length, 64);
});

test("1: replicas that cannot split get plain rows", async () => {
  b.alter = rewriting(/info/, (info) => ({ ...info, abilities: ["records"] }));
  assert.equal((await likeTheCommandLine([a, b], 100)).rows, 100);
});

test("4: any wrong byte fails, for a hit and a miss alike, and nothing is fetched again", async () => {
  const records = await open([a, b, c], {}, "tiny");
  let size;
  a.alter = (_, body) => void (size = body.length);
  const [, usual] = await traffic(() => records.has("key-0"));
  // With an odd length, the last byte of the second layer lies past the end of the file.
  assert.equal(parseQuery(a.queries()[0].body).frame.length % 2, 1);
  for (let place = 0; place < size; place++) {
    for (const liar of [b, c]) {
      reset();
      liar.alter = spoiling(place);
      // The miss is in the other bucket, which is all padding.
      for (const key of ["key-0", "other"]) {
        assert.deepEqual(await traffic(() => records.has(key)), ["unverified", usual]);
      }
    }
  }
});

test("4: so does a wrong byte in a row of padding, or in any group", async () => {
  b.alter = spoiling(-1);
  await assert.rejects((await open([a, b], { padTo: 4 })).has("key-0"), { code: "unverified" });
  // Most groups hold no key's bucket, and two in three hold none at all.
  const records = await open([a, b], { padTo: 100 });
  for (let trial = 0; trial < 20; trial++) {
    await assert.rejects(records.has("key-0"), { code: "unverified" });
  }
});

test("5, 8: masks and seeds are never used twice, even when a replica drops out", async () => {
  const records = await open([a, b, c], { padTo: 100 });
  await records.has("key-0");
  c.intercept = down;
  assert.equal(await records.has("key-0"), true);
  const queries = a.queries().map(({ body }) => parseQuery(body));
  assert.deepEqual(
    queries.map(({ frame }) => frame.layers),
    [2, 2, 1],
  );
  assert.notEqual(queries[0].seed, queries[1].seed);
  const vectors = [a, b].map((one) =>
    one.queries().flatMap(({ body }) => parseQuery(body).vectors),
  );
  for (const seen of vectors) {
    for (const [place, one] of seen.entries()) {
      for (const other of seen.slice(0, place)) {
        // Of 512 uniform bytes, two are equal on average. Shares of one mask have over 400 equal.
        assert.ok(one.filter((byte, n) => byte === other[n]).length < 50);
      }
    }
  }
});

test("5: a retry is the same bytes to the same replica", async () => {
  const records = await open([a, b]);
  const setbacks = [
    (response) => response.writeHead(503, { "retry-after": "0" }).end(),
    (response) => response.writeHead(429).end(),
    (response) => response.destroy(),
  ];
  b.intercept = (_, response) => setbacks.pop()?.(response);
  assert.deepEqual(await records.lookup("key-7"), ["value-7"]);
  assert.deepEqual([a.queries().length, b.queries().length], [1, 4]);
  assert.equal(new Set(b.queries().map(({ body }) => body.toString("hex"))).size, 1);
});

test("5: a redirect is not followed", async () => {
  const records = await open([a, b]);
  b.intercept = ({ path }, response) => response.writeHead(307, { location: c.url + path }).end();
  await assert.rejects(records.has("key-0"), { code: "unavailable", message: /redirects/ });
  assert.deepEqual(c.requests, []);
});

test("5: one replica at two addresses gets no query", async () => {
  const again = await tap(replicas[0]);
  await assert.rejects(open([a, b, again]), { code: "same-replica" });
});

test("6: a token goes to its own replica alone", async () => {
  await (await new Client([{ url: a.url, token: TOKEN }, b.url]).records("list")).has("key-0");
  const sent = (one) => [...new Set(one.requests.map(({ headers }) => headers.authorization))];
  assert.deepEqual([sent(a), sent(b)], [[`Bearer ${TOKEN}`], [undefined]]);
});

test("9: no token or key is printed", async () => {
  const client = new Client([{ url: a.url, token: TOKEN }, b.url]);
  const records = await client.records("list");
  const errors = [await records.has("secret\ud800").catch((error) => error)];
  for (const fault of [{ alter: spoiling(0) }, { intercept: down }]) {
    Object.assign(a, fault);
    errors.push(await records.has("secret").catch((error) => error));
  }
  assert.deepEqual(
    errors.map(({ code }) => code),
    ["usage", "unverified", "unavailable"],
  );
  const printed = inspect([client, records, errors], { depth: null, showHidden: true });
  assert.doesNotMatch(printed, new RegExp(`secret|${TOKEN}`));
});
