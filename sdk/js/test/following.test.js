// A handle that follows its dataset, with a publisher's key and without one.

import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { Client } from "blindsum";

import { newFeed, stopClock } from "./support/feed.js";
import { blindsum, numbered, publish, startReplicas, urls } from "./support/replicas.js";
import { claiming, down, drain, rewriting, spoiling, tapAll } from "./support/tap.js";

const replicas = await startReplicas(3);
const pair = replicas.slice(0, 2);
const [origin] = replicas;
const taps = await tapAll(replicas);
const [a, b, c] = taps;

let warnings;
beforeEach(() => {
  warnings = [];
  taps.forEach((one) => one.reset());
});

const CHECK = "GET /info";
const QUERY = "POST /answer";
const NOT_HELD = /a newer one is on too few replicas/;

/** A new feed on `holders`, a handle that follows it, and the means to move the clock. */
async function following(t, isSigned, { holders = pair, client, ...options } = {}) {
  const feed = newFeed(isSigned);
  await feed.grow(holders);
  const pass = stopClock(t);
  const settings = { ...feed.trust, onWarning: (message) => warnings.push(message), ...client };
  const reader = new Client(urls(taps.slice(0, holders.length)), settings);
  const records = await reader.records(feed.name, { follow: true, ...options });
  taps.forEach(drain);
  return { feed, records, pass };
}

for (const [isSigned, kind] of [
  [true, "signed"],
  [false, "unsigned"],
]) {
  test(`${kind}: calls share one check, once the last is 10 s old`, async (t) => {
    const { feed, records, pass } = await following(t, isSigned);
    const next = await feed.grow(pair);
    pass(9);
    assert.equal(await records.has("key-1"), false);
    assert.deepEqual(drain(a), [QUERY]);
    pass(1);
    const calls = [records.has("key-1"), records.lookup("key-1"), records.has("absent")];
    assert.deepEqual(await Promise.all(calls), [true, ["value-1"], false]);
    assert.deepEqual(drain(a), [CHECK, QUERY, QUERY, QUERY]);
    assert.deepEqual([records.version, records.size, warnings], [next, 2, []]);
  });

  test(`${kind}: a frozen mirror brings warnings, after 5 minutes errors, until it catches up`, async (t) => {
    const { feed, records, pass } = await following(t, isSigned);
    await feed.grow([origin]);
    for (let minute = 1; minute <= 5; minute++) {
      pass(60);
      assert.equal(await records.has("key-1"), false);
      assert.match(warnings.splice(0).join(), NOT_HELD);
    }
    for (const seconds of [1, 0, 60]) {
      pass(seconds);
      drain(a);
      await assert.rejects(records.has("key-0"), { code: "stale", message: NOT_HELD });
      assert.ok(!drain(a).includes(QUERY));
    }
    await feed.sync(pair);
    warnings = [];
    pass(10);
    assert.equal(await records.has("key-1"), true);
    assert.deepEqual(warnings, []);
  });

  test(`${kind}: a mirror that is always a version behind causes no error`, async (t) => {
    const { feed, records, pass } = await following(t, isSigned, { maxLag: 100_000 });
    for (let round = 0; round < 5; round++) {
      await feed.grow([origin]);
      pass(40);
      assert.equal(await records.has(`key-${round}`), true);
      assert.equal(records.size, round + 1);
      assert.match(warnings.splice(0).join(), NOT_HELD);
      await feed.sync(pair);
    }
  });

  test(`${kind}: an idle follower waits for a mirror in mid-copy, but not for ever`, async (t) => {
    let beforeRequest;
    const send = async (url, init) => {
      await beforeRequest?.();
      return fetch(url, init);
    };
    const { feed, records, pass } = await following(t, isSigned, { client: { fetch: send } });
    await feed.grow([origin]);
    pass(3600);
    let copied;
    beforeRequest = () => b.requests.length >= 2 && (copied ??= feed.sync(pair));
    assert.equal(await records.has("key-1"), true);
    assert.deepEqual(warnings, []);

    await feed.grow([origin]);
    pass(3600);
    drain(a);
    beforeRequest = () => pass(2);
    await assert.rejects(records.has("key-2"), { code: "stale" });
    assert.deepEqual(drain(a), [CHECK, CHECK, CHECK]);
  });

  test(`${kind}: it never goes back, whether one replica rolls back or both`, async (t) => {
    const { feed, records, pass } = await following(t, isSigned);
    const { dataset } = await (await fetch(`${origin.url}/info?dataset=${feed.name}`)).json();
    const path = `${origin.url}/datasets/${feed.name}/statements`;
    const statements = await (await fetch(path)).json();
    const restored = claiming(() => ({ ...dataset, statements }));
    const next = await feed.grow(pair);
    pass(10);
    await records.has("key-1");
    // A check would wait for the replica to catch up while the statement is recent.
    pass(3600);
    await records.has("key-1");
    for (const one of [b, a]) {
      one.alter = restored;
      pass(100);
      assert.deepEqual([await records.has("key-1"), records.version], [true, next]);
      assert.match(warnings.splice(0).join(), /the check for a newer one failed/);
    }
    pass(101);
    await assert.rejects(records.has("key-1"), { code: "stale", message: /gone back|older than/ });
  });

  test(`${kind}: it follows while two replicas are up, and lags while they are not`, async (t) => {
    const { feed, records, pass } = await following(t, isSigned, { holders: replicas });
    c.intercept = down;
    await feed.grow(pair);
    pass(3600);
    assert.equal(await records.has("key-1"), true);
    assert.match(warnings.splice(0).join(), new RegExp(`^left out ${c.url}.*origin$`));

    b.intercept = (seen, response) => seen.method === "GET" && down(seen, response);
    pass(300);
    assert.equal(await records.has("key-1"), true);
    assert.match(warnings.join(), new RegExp(`check for a newer one failed: [^]*${b.url}`));
    pass(1);
    await assert.rejects(records.has("key-1"), { code: "stale", message: /cannot be reached/ });
    taps.forEach((one) => one.reset());
    pass(10);
    assert.equal(await records.has("key-1"), true);
  });
}

test("no result starts a check, and no timer is left running", async (t) => {
  const { feed, records } = await following(t, false);
  const timers = () => process.getActiveResourcesInfo().filter((name) => name === "Timeout");
  assert.deepEqual(timers(), []);
  await records.has("key-0");
  await records.has("absent");
  await assert.rejects(records.has("\ud800"), { code: "usage" });
  b.alter = spoiling(0);
  await assert.rejects(records.has("key-0"), { code: "unverified" });
  b.reset();
  await blindsum(pair, "delete", feed.name, "--yes");
  for (let call = 0; call < 2; call++) {
    await assert.rejects(records.has("key-0"), { code: "unknown-version" });
  }
  assert.deepEqual(drain(a), Array(6).fill(QUERY));
});

test("the keys are made before the check", async (t) => {
  const { records } = await following(t, false, { every: 0 });
  function* keys() {
    assert.deepEqual(a.requests, []);
    yield "key-0";
  }
  await records.lookupMany(keys());
  assert.deepEqual(drain(a), [CHECK, QUERY]);
});

test("a follower's statement expires, and a renewed one is taken up", async (t) => {
  const { feed, records, pass } = await following(t, true, { every: 100_000 });
  await feed.grow(pair, "--valid-for", "150s");
  pass(100);
  await records.has("key-0");
  pass(99);
  await assert.rejects(records.has("key-0"), { code: "untrusted", message: /has expired/ });
  await feed.grow(pair, "--valid-for", "1d");
  pass(1);
  assert.equal(await records.has("key-2"), true);
});

test("an earlier version that is published again is the newest", async (t) => {
  const { feed, records, pass } = await following(t, false, { every: 0 });
  await feed.grow(pair);
  assert.equal(await records.has("key-1"), true);
  // While only one replica has it on top, the vote is tied. Each version is published in turn, so
  // that the order of their ids cannot settle it.
  for (const [size, before] of [
    [1, 2],
    [2, 1],
  ]) {
    for (const replica of pair) {
      await publish([replica], feed.name, numbered(size));
      pass(1);
      await records.has("key-0");
      assert.equal(records.size, replica === origin ? before : size);
    }
  }
});

test("two addresses that come to lead to one replica get no more queries", async (t) => {
  const { records, pass } = await following(t, false);
  a.alter = b.alter = rewriting(/info/, (info) => ({ ...info, replica: "one" }));
  pass(10);
  await assert.rejects(records.has("key-0"), { code: "same-replica" });
  assert.deepEqual(drain(a), [CHECK]);
});

test("replicas that ignore the query are followed too, and a header is fetched once", async (t) => {
  a.isOld = b.isOld = true;
  const { feed, records } = await following(t, true, { every: 0 });
  await feed.grow(pair);
  for (const headers of [1, 0]) {
    assert.equal(await records.has("key-1"), true);
    assert.equal(drain(a).filter((line) => line.endsWith("/versions")).length, headers);
  }
});
