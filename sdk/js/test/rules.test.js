// Lookups in records with a key type: their results, their errors and their traffic.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Client } from "blindsum";

import { Entries } from "../dist/formats/entries.js";
import { newFeed, publisher, secret } from "./support/feed.js";
import { blindsum, file, lookUp, publish, startReplica, urls } from "./support/replicas.js";
import { outline, parseQuery, spoiling, tapAll } from "./support/tap.js";
import { recordWaits } from "./support/waits.js";

const pair = [await startReplica(), await startReplica()];
const sharded = await startReplica(["--shard-size", "4KiB"]);
const [a, b, inShards] = await tapAll([...pair, sharded]);

/** For each key type: its levels, its rules, and keys with their values and rule, or their error. */
const LISTS = {
  domain: {
    levels: "1,2,4",
    rows: 3,
    filler: (n) => `${n}.test`,
    rules: { "||ads.example^": "adverts", "~ok.ads.example": "fine", "*.bücher.example": "books" },
    cases: [
      ["https://www.ADS.example/a", ["adverts"], "||ads.example^"],
      [`${"a.".repeat(121)}ads.example`, ["adverts"], "||ads.example^"],
      ["x.BÜCHER.example", ["books"], "*.xn--bcher-kva.example"],
      ["ok.ads.example", null, "~ok.ads.example"],
      ["bücher.example", null],
      ["example", null],
      ["secret name", /is not a domain name/],
      ["secret\ud800", /is not well-formed/],
    ],
  },
  ip: {
    levels: "0,20/0,32,48,64",
    rows: 4,
    filler: (n) => `10.${n}.0.0/24`,
    rules: { "192.0.0.0/13": "wide", "192.0.2.7": "one", "2001:db8::/33": "six" },
    cases: [
      ["192.7.255.255", ["wide"], "192.0.0.0/13"],
      ["::ffff:192.0.2.7", ["one"], "192.0.2.7"],
      ["2001:DB8:7fff::1", ["six"], "2001:db8::/33"],
      ["192.8.0.0", null],
      ["2001:db8:8000::", null],
      ["192.0.2.010", /octal/],
      ["secret", /is not an IP address/],
    ],
  },
  phone: {
    levels: "1,5",
    rows: 2,
    filler: (n) => `+4${1000 + n}`,
    rules: { "+1202*": "block", "+12025550199": "office" },
    cases: [
      ["+1 (202) 555-0199", ["office"], "+12025550199"],
      ["+120255501990", ["block"], "+1202*"],
      ["+1", null],
      ["202-555-0199", /national/],
    ],
  },
};

for (const [keyType, { levels, rules, filler }] of Object.entries(LISTS)) {
  const rows = Object.entries(rules).map(([key, value]) => ({ key, value }));
  // These take the list past the size of one shard.
  for (let n = 0; n < 250; n++) rows.push({ key: filler(n), value: "filler" });
  const flags = ["--key-type", keyType, "--levels", levels, "--buckets", "4096", "--sign", secret];
  await publish([...pair, sharded], keyType, rows, ...flags);
}

const open = (name, options, through = [a, b]) =>
  new Client(urls(through), { publisher }).records(name, options);

/** All that the taps see of `action`, but for the random bytes. */
async function traffic(through, action) {
  for (const one of through) one.requests = [];
  await action().catch(({ code }) => assert.equal(code, "usage"));
  const lines = (one) => one.requests.map(({ method, path }) => `${method} ${path}`);
  return through.map((one) => [lines(one), outline(one)]);
}

for (const [keyType, { rows, cases }] of Object.entries(LISTS)) {
  const keys = cases.map(([key]) => key);
  // A padding of up to 256 buckets makes a split query the cheaper one, with shards too.
  const batch = Math.floor(256 / rows);

  test(`${keyType}: each key gets its rule or its error, in rows, batches and shards`, async () => {
    for (const [padTo, through] of [
      [1, [a, b]],
      [batch, [a, b]],
      [batch, [a, inShards]],
    ]) {
      const records = await open(keyType, { padTo }, through);
      assert.equal(records.keyType, keyType);
      const outcomes = await records.lookupEach(keys);
      for (const [place, [key, values, rule = null]] of cases.entries()) {
        const result = { key, found: values !== null, values: values ?? [], rule };
        const { error } = outcomes[place];
        if (values instanceof RegExp) assert.match(error, values);
        assert.deepEqual(outcomes[place], values instanceof RegExp ? { key, error } : result);
      }
    }
    const { groups, first } = parseQuery(a.queries().at(-1).body).frame;
    assert.ok(groups > 0 && first >= 0);
  });

  test(`${keyType}: in the other calls an invalid key is an error that does not quote it`, async () => {
    const records = await open(keyType);
    for (const [key, values] of cases) {
      if (!(values instanceof RegExp)) {
        assert.deepEqual(await records.lookup(key), values);
        continue;
      }
      const isApt = ({ code, message }) =>
        code === "usage" && values.test(message) && !message.includes(key);
      await assert.rejects(records.has(key), isApt);
      await assert.rejects(records.lookup(key), isApt);
      await assert.rejects(records.lookupMany([keys[0], key]), isApt);
    }
    const [[key, values]] = cases;
    assert.deepEqual(await records.lookupMany([key]), [{ key, found: true, values }]);
  });

  test(`${keyType}: every key sends the requests of the command line`, async () => {
    for (const [padTo, through] of [
      [1, [a, b]],
      [batch, [a, inShards]],
    ]) {
      const records = await open(keyType, { padTo }, through);
      const usual = await traffic(through, () => records.lookupEach([]));
      if (padTo === 1) assert.equal(parseQuery(a.queries()[0].body).frame.rows, rows);
      for (const key of keys) {
        assert.deepEqual(await traffic(through, () => records.has(key)), usual, key);
      }
      const flags = ["--pad-to", String(padTo)];
      const theirs = await traffic(through, () => lookUp(through, keyType, [keys[0]], ...flags));
      assert.deepEqual(theirs[0][1], usual[0][1]);
    }
  });
}

test("the waits are the same for every key, and each bucket is searched within one", async (t) => {
  const events = recordWaits(t);
  const { find } = Entries.prototype;
  t.mock.method(Entries.prototype, "find", function (fingerprint) {
    assert.deepEqual([events.length, typeof events[2]], [3, "number"]);
    return find.call(this, fingerprint);
  });
  for (const [keyType, { cases }] of Object.entries(LISTS)) {
    const records = await open(keyType);
    let usual;
    for (const [key] of cases) {
      events.length = 0;
      await records.lookupEach([key]);
      usual ??= [...events];
      assert.deepEqual(events, usual);
    }
  }
  assert.ok(Entries.prototype.find.mock.callCount() > 0);
});

test("a wrong byte in a row that the key does not need fails all the same", async (t) => {
  const records = await open("domain");
  t.after(() => b.reset());
  b.alter = spoiling(-1);
  for (const key of ["example", "not a name"]) {
    await assert.rejects(records.lookupEach([key]), { code: "unverified" });
  }
});

test("a handle follows its list from exact keys to a key type", async () => {
  const feed = newFeed(true);
  await feed.grow(pair);
  const records = await open(feed.name, { follow: true, every: 0 });
  assert.equal(records.keyType, null);
  const [hit, invalid] = await records.lookupEach(["key-0", 7], { values: false });
  assert.deepEqual(hit, { key: "key-0", found: true, values: [] });
  assert.match(invalid.error, /not well-formed/);
  await assert.rejects(records.lookupEach([], { value: false }), { code: "usage" });

  const flags = ["--key-type", "domain", "--cover", "--sign", secret];
  await blindsum(pair, "publish", feed.name, file("ads.example\n"), ...flags);
  assert.equal(await records.has("www.ads.example"), true);
  assert.equal(records.keyType, "domain");
});
