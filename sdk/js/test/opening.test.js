// Opening in one request, and what a new reader does about a mirror that lags.

import assert from "node:assert/strict";
import { join } from "node:path";
import { beforeEach, test } from "node:test";

import { Client } from "blindsum";

import { newFeed, publisher, secret, stopClock } from "./support/feed.js";
import {
  blindsum,
  numbered,
  publish,
  scratch,
  startReplicas,
  TOKEN,
  urls,
} from "./support/replicas.js";
import { claiming, drain, tapAll } from "./support/tap.js";

const replicas = await startReplicas(2);
const [origin] = replicas;
const taps = await tapAll(replicas);
const [a, b] = taps;
await publish(replicas, "list", numbered(10), "--sign", secret);

let warnings;
beforeEach(() => {
  warnings = [];
  taps.forEach((one) => one.reset());
});

const reader = (options) =>
  new Client(urls(taps), { onWarning: (message) => warnings.push(message), ...options });

/** Gives `to` this many more versions of `name`, each with one more key. */
async function edit(to, name, count) {
  const init = { method: "PUT", headers: { authorization: `Bearer ${TOKEN}` }, body: "value" };
  for (let n = 0; n < count; n++) {
    const put = ({ url }) => fetch(`${url}/datasets/${name}/records/${count}-${n}`, init);
    for (const response of await Promise.all(to.map(put))) assert.ok(response.ok);
  }
}

test("a first lookup takes two round trips to each replica, and a later one takes one", async () => {
  const feed = newFeed(true);
  const at = await feed.grow(replicas);
  await edit(replicas, feed.name, 17);
  for (const [trust, options, size] of [
    [{ publisher }, {}, 1],
    [{ publisher }, { follow: true }, 1],
    [{}, { at }, 1],
    [{}, {}, 18],
  ]) {
    const records = await reader(trust).records(feed.name, options);
    assert.deepEqual([await records.has("key-0"), records.size], [true, size]);
    for (const one of taps) assert.deepEqual(drain(one), ["GET /info", "POST /answer"]);
    await records.has("key-0");
    for (const one of taps) assert.deepEqual(drain(one), ["POST /answer"]);
  }
});

test("a mirror that is more than a short list behind is asked about, with no whole list", async () => {
  const feed = newFeed(true);
  await feed.grow(replicas);
  await edit(replicas, feed.name, 16);
  await edit([origin], feed.name, 17);
  assert.equal((await reader().records(feed.name)).size, 17);
  assert.deepEqual(drain(a), ["GET /info", "GET /info"]);

  // The mirror has the signed version below its short list, and does not show the statement.
  b.alter = claiming(() => ({ statements: [] }));
  assert.equal((await reader({ publisher }).records(feed.name)).size, 1);
  assert.deepEqual(drain(a), ["GET /info", "GET /info"]);
});

test("a replica that ignores the query is asked for its statements and its list", async () => {
  const apart = ["GET /datasets/list", "GET /datasets/list/statements", "GET /info"];
  a.isOld = true;
  await reader({ publisher }).records("list");
  assert.deepEqual([drain(a).sort(), drain(b)], [apart, ["GET /info"]]);
  b.isOld = true;
  assert.equal(await (await reader({ publisher }).records("list")).has("key-1"), true);
  assert.ok(drain(a).includes("GET /datasets/list/versions"));
  assert.deepEqual(warnings, []);
});

test("more keys than one request may name are asked about apart", async () => {
  const keygen = (_, n) => blindsum([], "keygen", "-o", join(scratch, `${n}.key`));
  const strangers = await Promise.all(Array.from({ length: 8 }, keygen));
  await reader({ publisher: [...strangers.slice(1), publisher] }).records("list");
  assert.equal(drain(a).length, 1);
  await reader({ publisher: [...strangers, publisher] }).records("list");
  assert.equal(drain(a).length, 10);
});

test("every member of an opening is checked for its type", async () => {
  const lists = [undefined, null, "text", {}, [7], [null], [["a"]]];
  const ids = [...lists, ["../../info"], ["A".repeat(64)]];
  const wrong = {
    versions: ids,
    held: ids,
    more: [undefined, 0, "false"],
    statements: lists,
    headers: [...lists, ["A"], ["!!!!"], ["AA=A"]],
  };
  const changes = Object.entries(wrong).flatMap(([name, all]) =>
    all.map((one) => ({ [name]: one })),
  );
  for (const change of [...changes, { versions: [], more: true }]) {
    b.alter = claiming(() => change);
    const nonsense = { code: "unavailable", message: /does not reply as/ };
    await assert.rejects(reader().records("list"), nonsense, JSON.stringify(change));
  }
});

test("what lies past the bounds of an opening is ignored", async () => {
  const padded = (count, filler, rest) => [...Array(count).fill(filler), ...rest];
  a.alter = b.alter = claiming(({ statements }) => ({ statements: padded(32, "", statements) }));
  await assert.rejects(reader({ publisher }).records("list"), /is missing/);
  a.alter = b.alter = claiming(({ headers }) => ({ headers: padded(3, "AAAA", headers) }));
  await reader().records("list");
  assert.equal(drain(a).at(-1), "GET /datasets/list/versions");
});

test("a new reader waits for a mirror, and takes no version below the first that it met", async () => {
  const feed = newFeed(true);
  await feed.grow(replicas);
  const met = await feed.grow([origin]);
  // The mirror catches up, and the feed moves on, while the reader's second question is held back.
  let moved;
  const send = async (url, init) => {
    if (a.requests.length > 0 && b.requests.length > 0) {
      await (moved ??= feed.sync(replicas).then(() => feed.grow([origin])));
    }
    return fetch(url, init);
  };
  assert.equal((await reader({ publisher, fetch: send }).records(feed.name)).version, met);
  assert.deepEqual(warnings, []);
});

test("it does not wait for a statement that is no longer recent", async (t) => {
  const feed = newFeed(true);
  await feed.grow(replicas);
  await feed.grow([origin]);
  stopClock(t)(301);
  await assert.rejects(reader({ publisher }).records(feed.name), { code: "unavailable" });
  assert.deepEqual(drain(a), ["GET /info"]);
});

test("maxLag takes an earlier version that is young enough, valid, and not below one seen", async (t) => {
  const HOUR = 3600;
  const feed = newFeed(true);
  const earlier = await feed.grow(replicas, "--valid-for", "3h");
  await feed.grow([origin], "--valid-for", "9h");
  const pass = stopClock(t);
  const within = (hours) => reader({ publisher, maxLag: hours * HOUR * 1000, timeout: 1500 });
  const refused = (client) => assert.rejects(client.records(feed.name), { code: "unavailable" });

  pass(HOUR);
  assert.equal((await within(2).records(feed.name)).version, earlier);
  assert.match(warnings.join(), /a newer one is on too few replicas/);
  await refused(within(0.5));
  pass(3 * HOUR);
  await refused(within(9));
  // To a clock that is slow, the earlier statement is from the future.
  pass(-5 * HOUR);
  await refused(within(9));

  pass(2 * HOUR);
  const before = await (await fetch(`${b.url}/info?dataset=${feed.name}`)).json();
  const notes = await (await fetch(`${b.url}/datasets/${feed.name}/statements`)).json();
  await feed.sync(replicas);
  const client = within(9);
  await client.records(feed.name);
  b.alter = claiming(() => ({ ...before.dataset, statements: notes }));
  await refused(client);
  assert.equal((await within(9).records(feed.name)).version, earlier);
});
