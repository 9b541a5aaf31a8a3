// What replicas see of a lookup in sealed records, and what they can do to it.

import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { Client } from "blindsum";

import { stopClock } from "./support/feed.js";
import { blindsum, file, lookUp, startReplica } from "./support/replicas.js";
import { bytes, newToken, publishTexts, sealKey, textOf, withToken } from "./support/sealing.js";
import { down, isUnsealing, outline, rewriting, tapAll } from "./support/tap.js";
import { recordWaits } from "./support/waits.js";

const replicas = [await startReplica(), await startReplica(["--seal-key", sealKey])];
replicas.push(await startReplica());
const [mirror, own, third] = await tapAll(replicas);
const taps = [mirror, own];

const text = textOf([bytes("é")]);
await publishTexts(replicas, "exact", ["value"], { hit: text, other: text, spoiled: text });
const rules = file("||ads.example^\n@@||ok.ads.example^\n");
await blindsum(replicas, "publish", "rules", rules, "--key-type", "domain", "--seal", sealKey);

/** For each dataset, batches that must look alike when they are padded to two keys. */
const BATCHES = {
  exact: [
    ["hit", "other"],
    ["miss"],
    ["hit", "hit"],
    ["\ud800"],
    ["spoiled"],
    ["x".repeat(2e4)],
    [],
  ],
  rules: [["a.b.ads.example", "ads.example"], ["ok.ads.example"], ["example"], ["no name"], []],
};

beforeEach(() => taps.forEach((one) => one.reset()));

const open = (name, options, settings) =>
  new Client(withToken(taps), settings).records(name, options);

/** All that the taps see of `action`, but for the random bytes. */
async function traffic(action) {
  for (const one of taps) one.requests = [];
  await action();
  const line = ({ method, path, body }) => `${method} ${path} ${body.length}`;
  const posts = (one) => one.requests.filter(({ method }) => method === "POST");
  return taps.map((one) => ({ posts: posts(one).map(line), queries: outline(one) }));
}

test("every key sends the requests of the command line, and no element is sent twice", async () => {
  const elements = [];
  for (const [name, batches] of Object.entries(BATCHES)) {
    const usual = await traffic(() =>
      lookUp(taps, name, batches[0], "--pad-to", "2", "--scheme", "masked"),
    );
    assert.match(usual[1].posts[0], /unseal/);
    const records = await open(name, { padTo: 2 });
    const headers = new Set();
    for (const batch of [...batches, batches[0]]) {
      assert.deepEqual(await traffic(() => records.lookupEach(batch)), usual);
      assert.deepEqual([own.requests.length, mirror.requests.length], [2, 1]);
      const [unsealing] = own.unsealings();
      headers.add(JSON.stringify(unsealing.headers));
      elements.push(...unsealing.body.toString("hex").match(/.{64}/g));
    }
    assert.equal(headers.size, 1);
    const failing = () => assert.rejects(records.has("\ud800"), { code: "usage" });
    assert.deepEqual(await traffic(failing), usual);
  }
  assert.equal(new Set(elements).size, elements.length);
});

test("blinding, finalising and opening each run within a wait that no key changes", async (t) => {
  const records = await Promise.all(Object.keys(BATCHES).map((name) => open(name, { padTo: 2 })));
  const events = recordWaits(t);
  /** Notes the waits in which a method is called with arguments that `fit`. */
  const watch = (object, method, fit) => {
    const waits = new Set();
    const original = object[method];
    const watcher = function (...given) {
      if (fit(...given)) waits.add((events.length + 1) / 2);
      return original.apply(this, given);
    };
    t.mock.method(object, method, watcher);
    return waits;
  };
  const { Blinded } = await import("../dist/seals.js");
  const blinding = watch(crypto, "getRandomValues", ({ length }) => length === 48);
  const finalizing = watch(Blinded.prototype, "finalize", () => true);
  const opening = watch(TextDecoder.prototype, "decode", (cell) => cell?.length === 2);

  for (const one of records) {
    let usual;
    for (const batch of BATCHES[one.name]) {
      events.length = 0;
      await one.lookupEach(batch, { values: false });
      usual ??= [...events];
      assert.deepEqual(events, usual);
    }
  }
  // The first wait is for spelling the keys, and the fourth is for finding their buckets.
  assert.deepEqual([[...blinding], [...finalizing], [...opening]], [[2], [3], [5]]);
  opening.clear();
  await records[0].has("hit");
  assert.equal(opening.size, 0);
});

test("a wrong proof or evaluation fails every lookup alike, before any query", async () => {
  const records = await open("exact", { padTo: 2 });
  const messages = new Set();
  // These bytes are in the first element, in the second, which may be padding, and in the proof.
  for (const place of [1, 33, 65, 97]) {
    own.alter = (seen, body) => void (isUnsealing(seen) && (body[place] ^= 1));
    for (const batch of BATCHES.exact) {
      const error = await records.lookupEach(batch).catch((thrown) => thrown);
      assert.equal(error.code, "unverified");
      messages.add(error.message);
    }
  }
  assert.equal(messages.size, 1);
  assert.match([...messages][0], new RegExp(`${own.url}: gave a wrong proof`));
  assert.equal(own.unsealings().length, 4 * BATCHES.exact.length);
  assert.deepEqual([...own.queries(), ...mirror.queries()], []);
});

test("a replica that only claims the seal key is passed over, with a warning", async () => {
  const { seals } = await (await fetch(`${own.url}/info?dataset=exact`)).json();
  mirror.alter = rewriting(/info\?/, (info) => ({ ...info, seals }));
  for (const [reply, words] of [
    [undefined, /lacks the seal key/],
    [Buffer.alloc(96), /wrong proof/],
    [Buffer.alloc(97), /more than 96 bytes/],
    [Buffer.alloc(95), /does not reply as a Blindsum replica/],
  ]) {
    mirror.intercept = (seen, response) => reply && isUnsealing(seen) && response.end(reply);
    const warnings = [];
    const records = await open("exact", {}, { onWarning: (message) => warnings.push(message) });
    assert.deepEqual(await records.lookup("hit"), ["é"]);
    assert.match(warnings.join(), words);
  }
});

test("past its quota a lookup fails at once, and says when the quota renews", async () => {
  const token = await newToken(replicas[1], "--quota", "3/day");
  const client = new Client([mirror.url, { url: own.url, token }], { timeout: 2000 });
  const records = await client.records("exact", { padTo: 2 });
  assert.equal(await records.has("hit"), true);
  own.reset();
  const message = /pass the token's quota\n.*renews at \d{4}-\d\d-\d\d.00:00/;
  await assert.rejects(records.has("hit"), { name: "BlindsumError", code: "quota", message });
  assert.equal(own.requests.length, 1);
});

test("a replica that is only busy is sent the same elements again", async () => {
  const records = await open("exact");
  own.reset();
  own.intercept = (_, response) =>
    own.requests.length === 1 && response.writeHead(429).end('{"code": "busy", "detail": "wait"}');
  assert.equal(await records.has("hit"), true);
  const [first, second] = own.unsealings();
  assert.deepEqual(first.body, second.body);
});

test("a reader with no token, or with that of a mirror, is told what it needs", async () => {
  for (const token of [undefined, await newToken(replicas[1])]) {
    const records = await new Client([mirror.url, { url: own.url, token }]).records("exact");
    const message = /may not unseal.*a token that has a quota/;
    await assert.rejects(records.has("hit"), { code: "unauthorized", message });
  }
});

test("with no replica that can unseal, a lookup says so, and a follower recovers", async (t) => {
  const pass = stopClock(t);
  const client = new Client(withToken([mirror, own, third]), { onWarning() {} });
  own.intercept = down;
  const records = await client.records("exact", { follow: true });
  const message = /exact is sealed, and no replica .* has its seal key; name the publisher's/;
  await assert.rejects(records.has("hit"), { code: "unavailable", message });
  assert.deepEqual([...mirror.queries(), ...mirror.unsealings()], []);

  own.reset();
  pass(11);
  assert.equal(await records.has("hit"), true);
  own.intercept = down;
  const lost = new RegExp(`no replica would unseal the keys\n${own.url}: cannot be reached`);
  await assert.rejects(records.has("hit"), { code: "unavailable", message: lost });
});
