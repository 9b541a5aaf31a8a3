// The randomness, the shares and the matching, apart from any replica.

import assert from "node:assert/strict";
import { test } from "node:test";

import { dealingFor, drawBatches } from "../dist/scheme/batch.js";
import { share } from "../dist/scheme/masked.js";
import { assign, EMPTY } from "../dist/scheme/matching.js";
import { randomBytes } from "../dist/scheme/random.js";
import { withinWait } from "../dist/wait.js";

const frame = { dataset: "d", version: "00".repeat(32), files: 4, offset: 0, length: 9 };

test("every random byte is the platform's, past its quota too", (t) => {
  assert.equal(randomBytes(200_000).length, 200_000);
  t.mock.method(crypto, "getRandomValues", (bytes) => bytes.fill(7));
  assert.ok(randomBytes(200_000).every((byte) => byte === 7));
});

test("over every outcome of the masks, each replica's queries are the same for every bucket", (t) => {
  let draws;
  t.mock.method(crypto, "getRandomValues", (bytes) => bytes.fill(draws.pop()));
  // Two replicas with two rows, and three with one, both take two masks of four bits.
  for (const [replicas, rows] of [
    [2, 2],
    [3, 1],
  ]) {
    const views = (bucket) => {
      const seen = Array.from({ length: replicas }, () => new Set());
      for (let outcome = 0; outcome < 256; outcome++) {
        draws = [outcome & 15, outcome >> 4];
        const queries = share(frame, Array(rows).fill(Int32Array.of(bucket)), replicas);
        for (const [replica, query] of queries.entries()) seen[replica].add(query.join());
      }
      return seen;
    };
    const ofNothing = views(EMPTY);
    assert.ok(ofNothing.every((view) => view.size === 256));
    for (const bucket of [0, 1, 2, 3]) assert.deepEqual(views(bucket), ofNothing);
  }
});

test("the matching places as many items as any assignment could", () => {
  const most = ([own, ...rest], taken) =>
    own
      ? Math.max(
          most(rest, taken),
          ...own
            .filter((slot) => !taken.includes(slot))
            .map((slot) => 1 + most(rest, [...taken, slot])),
        )
      : 0;
  // Every way for four items to have two choices each among four slots.
  const pairs = [
    [0, 1],
    [0, 2],
    [0, 3],
    [1, 2],
    [1, 3],
    [2, 3],
  ];
  for (let way = 0; way < 6 ** 4; way++) {
    const choices = [1, 6, 36, 216].map((weight) => pairs[Math.floor(way / weight) % 6]);
    const holders = [...assign(choices, 4)];
    assert.ok(holders.every((item, slot) => item === EMPTY || choices[item].includes(slot)));
    const placed = holders.filter((item) => item !== EMPTY);
    assert.equal(new Set(placed).size, placed.length);
    assert.equal(placed.length, most(choices, []));
  }
});

test("a batch holds as many distinct buckets, however many keys are repeats", () => {
  for (const [keys, buckets, read] of [
    [40, 1024, 40],
    [40, 16, 16],
    [16_385, 32_768, 16_385],
  ]) {
    const { slots } = drawBatches(dealingFor(keys, buckets), buckets, [5, 5, 5]);
    const held = new Set(slots.filter((bucket) => bucket !== EMPTY));
    assert.equal(held.size, read);
    assert.ok(held.has(5));
  }
});

test("a matching that fails does not draw another seed", (t) => {
  const draws = t.mock.method(crypto, "getRandomValues");
  const wanted = [0, 1, 2, 3, 4];
  const { slots, splits } = drawBatches({ read: 5, batches: 1, size: 5, groups: 1 }, 8, wanted);
  assert.equal(slots.length, 3);
  assert.equal(draws.mock.callCount(), 1);
  assert.deepEqual(splits[0].seed, draws.mock.calls[0].result);
});

test("work is rounded up to its wait, or to a doubling of it", async (t) => {
  let now;
  let woken;
  t.mock.method(performance, "now", () => now);
  t.mock.method(globalThis, "setTimeout", (wake, delay) => {
    const time = now + delay;
    wake({ then: (go) => go((woken = Math.max(woken, time))) });
  });
  for (const [taken, waited] of [
    [0, 10],
    [10, 10],
    [11, 20],
    [21, 40],
  ]) {
    now = woken = 0;
    assert.equal(await withinWait(10, () => (now = taken)), taken);
    assert.equal(woken, waited);
  }
  now = woken = 0;
  const failing = () => assert.fail(`failed at ${(now = 11)}`);
  await assert.rejects(withinWait(10, failing), /failed at 11/);
  assert.equal(woken, 20);
});

test("the moment at which a wait's work ends is spread over a millisecond", async (t) => {
  let now;
  let part;
  t.mock.method(performance, "now", () => (now += 1 / 64));
  t.mock.method(crypto, "getRandomValues", (bytes) => bytes.fill(part));
  const busy = [];
  for (part of [0, 64, 128, 255]) {
    now = 0;
    await withinWait(2, () => {});
    busy.push(now);
  }
  const longer = busy.map((time) => time - busy[0]);
  assert.deepEqual(longer, [0, 0.25, 0.5, 1]);
});
