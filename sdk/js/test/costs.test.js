// No replica's `/info` can multiply the cost of a lookup unnoticed.

import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { Client } from "blindsum";

import { parseHeader } from "../dist/formats/header.js";
import { FAIR_OFFER, paceFor } from "../dist/scheme/pace.js";
import { found, keys, numbered, publish, startReplicas, urls } from "./support/replicas.js";
import { rewriting, tapAll } from "./support/tap.js";

const replicas = await startReplicas(3);
const taps = await tapAll(replicas);
const [a, b, c] = taps;
const version = await publish(replicas, "list", numbered(2000), "--buckets", "4096");

let warnings;
beforeEach(() => {
  warnings = [];
  taps.forEach((one) => one.reset());
});

const open = (through, options) =>
  new Client(urls(through), { onWarning: (message) => warnings.push(message) }).records(
    "list",
    options,
  );
const announcing = (changes) => rewriting(/info/, (info) => ({ ...info, ...changes }));

const SWELLING = { shard_bytes: 1, limits: { answer_bytes: 64 }, abilities: ["records", "shards"] };

/** Fails every query, for a test that ends where the queries begin. */
const refusing = ({ method }, response) => method === "POST" && response.writeHead(500).end();

test("the cost is the bytes that really pass, and 1 KiB for each request", async () => {
  const path = `${replicas[0].url}/datasets/list/versions/${version}`;
  const response = await fetch(path, { headers: { accept: "application/octet-stream" } });
  const header = parseHeader(new Uint8Array(await response.arrayBuffer()));
  for (const [count, shardBytes, limits] of [
    [1, Infinity, {}],
    [5, 16_384, { rows: 2 }],
    [3, Infinity, { answer_bytes: 64 }],
    [100, 16_384, {}],
  ]) {
    let cost = 0;
    const announce = announcing({ shard_bytes: shardBytes, limits });
    for (const one of taps) {
      one.alter = (seen, answer) => {
        // The sum leaves out the dataset's name.
        if (seen.method === "POST") cost += seen.body.length - 4 + answer.length + 1024;
        return announce(seen, answer);
      };
    }
    await (await open(taps)).lookupMany(keys(count));
    const offer = { ...FAIR_OFFER, shardBytes, limits: { ...FAIR_OFFER.limits, ...limits } };
    assert.equal(paceFor(header, count, [offer, offer, offer]).cost, cost);
  }
});

test("a costly replica is left out and named, wherever it stands, if two others remain", async () => {
  for (const liar of taps) {
    taps.forEach((one) => one.reset());
    liar.alter = announcing(SWELLING);
    liar.intercept = refusing;
    assert.deepEqual(await (await open(taps)).lookupMany(keys(1000)), found(1000));
    assert.deepEqual(
      taps.map((one) => one.queries().length),
      taps.map((one) => (one === liar ? 0 : 1)),
    );
    assert.match(warnings.pop(), new RegExp(`^left out ${liar.url}: .* \\d+ times the usual`));
    assert.deepEqual(warnings, []);
  }
});

test("past 1,024 times, a lookup that needs the replica fails before any query", async () => {
  a.alter = announcing(SWELLING);
  a.intercept = refusing;
  const error = await (await open([a, b])).lookupMany(keys(1000)).catch((thrown) => thrown);
  assert.equal(error.code, "unavailable");
  assert.match(error.message, new RegExp(`\n${a.url}: .* times the usual; ask its operator`));
  assert.ok(!error.message.includes(b.url));
  assert.deepEqual([a.queries(), b.queries()], [[], []]);
});

test("within 1,024 times it goes on with a warning, unless two others can do without it", async () => {
  // Each of 1,000 keys takes 32 queries to each replica, which come to about 100 MiB.
  a.alter = announcing({ shard_bytes: 2048, limits: { rows: 1 }, abilities: ["shards"] });
  c.alter = announcing(SWELLING);
  a.intercept = c.intercept = refusing;
  await assert.rejects((await open(taps)).lookupMany(keys(1000)), /replied 500/);
  assert.equal(warnings.length, 2);
  assert.match(warnings[0], new RegExp(`^left out ${c.url}`));
  assert.match(warnings[1], new RegExp(`^going on with ${a.url}: .* cost \\d\\d\\d? times`));
  assert.deepEqual([a.queries().length > 0, c.queries().length], [true, 0]);

  a.requests = [];
  c.reset();
  assert.deepEqual(await (await open(taps)).lookupMany(keys(1000)), found(1000));
  assert.deepEqual(a.queries(), []);
});

test("a small cost is accepted, however many times the fair one it is", async () => {
  a.alter = announcing({ shard_bytes: 1024 });
  assert.equal(await (await open(taps)).has("key-1"), true);
  assert.deepEqual([warnings, a.queries().length > 32], [[], true]);
});

test("a replica that takes no query at all is left out", async () => {
  a.alter = announcing({ limits: { rows: 0 } });
  assert.equal(await (await open(taps)).has("key-1"), true);
  assert.match(warnings.join(), new RegExp(`^left out ${a.url}: its limits are too low`));
});

test("a number of the wrong type or range counts as not given", async () => {
  for (const wrong of [0.5, -1, "1", [1], null, true, 1e300]) {
    const limits = Object.fromEntries(Object.keys(FAIR_OFFER.limits).map((name) => [name, wrong]));
    a.requests = [];
    a.alter = announcing({ limits, shard_bytes: wrong });
    assert.equal(await (await open([a, b])).has("key-1"), true);
    assert.equal(a.queries().length, 1);
  }
});
