// Every reply is bounded, and a request that is given up is aborted.

import assert from "node:assert/strict";
import { once } from "node:events";
import { join } from "node:path";
import { beforeEach, test } from "node:test";
import { gzipSync } from "node:zlib";

import { Client } from "blindsum";

import { parseListing } from "../dist/formats/listing.js";
import { inSmallHeap } from "./support/heap.js";
import { blindsum, numbered, publish, scratch, startReplicas, urls } from "./support/replicas.js";
import { tapAll } from "./support/tap.js";

const replicas = await startReplicas(3);
const taps = await tapAll(replicas);
const [a, b, c] = taps;
beforeEach(() => taps.forEach((one) => one.reset()));

const secret = join(scratch, "publisher.key");
const publisher = await blindsum([], "keygen", "-o", secret);
const stranger = await blindsum([], "keygen", "-o", join(scratch, "stranger.key"));
const version = await publish(replicas, "list", numbered(10), "--sign", secret);

const open = (options) => new Client([a.url, b.url], options).records("list");
const ENTRY = JSON.stringify({ version, kind: "records" });

/** An `intercept` that gives `text`, gzipped, for the paths that match `pattern`. */
function gzipping(pattern, text, status = 200) {
  const body = gzipSync(text, { level: 1 });
  return ({ path }, response) =>
    pattern.test(path) && response.writeHead(status, { "content-encoding": "gzip" }).end(body);
}

test("each reply may have its decoded size, and not a byte more", async () => {
  const honest = async (path) => (await fetch(replicas[1].url + path)).text();
  const onWarning = (message) => assert.fail(message);
  a.isOld = b.isOld = true;
  for (const [pattern, text, size] of [
    [/info/, await honest("/info"), 64 << 10],
    [/statements/, await honest("/datasets/list/statements"), 64 << 10],
    [/\/list$/, await honest("/datasets/list"), 64 << 20],
  ]) {
    b.intercept = gzipping(pattern, text + " ".repeat(size - Buffer.byteLength(text)));
    await open({ publisher, onWarning });
    b.intercept = gzipping(pattern, " ".repeat(size + 1));
    await assert.rejects(open({ publisher, onWarning }), new RegExp(`more than ${size} bytes`));
  }
  a.intercept = b.intercept = gzipping(/versions/, " ".repeat((2 << 20) + 1));
  await assert.rejects(open(), /more than 2097152 bytes/);
});

test("a problem document is read up to 16 KiB, and past that only its status counts", async () => {
  const problem = (size) => JSON.stringify({ detail: "it says why" }).padEnd(size);
  b.intercept = gzipping(/info/, problem(16 << 10), 500);
  await assert.rejects(open(), /it says why/);
  b.intercept = gzipping(/info/, problem((16 << 10) + 1), 500);
  await assert.rejects(open(), /replied 500/);
  const busy = [gzipping(/answer/, problem(20_000), 503)];
  b.intercept = (seen, response) => seen.method === "POST" && busy.pop()?.(seen, response);
  assert.equal(await (await open()).has("key-1"), true);
});

test("a listing may have 4,194,304 values, and none of them is built", async () => {
  // The listing around the nest has 5 values.
  const nested = (depth) =>
    `{"versions":[${ENTRY}],"nest":${'{"34":'.repeat(depth)}0${"}".repeat(depth)}}`;
  b.isOld = true;
  b.intercept = gzipping(/\/list$/, nested(2 ** 22 - 5));
  assert.equal(await inSmallHeap([a, b], "list", (list) => list.has("key-1")), true);
  b.intercept = gzipping(/\/list$/, nested(2 ** 22 - 4));
  await assert.rejects(open(), /more than 4194304 JSON values/);
});

test("a listing is read as JSON.parse reads it", () => {
  const [one, two, decoy] = ["1", "2", "3"].map((digit) => digit.repeat(64));
  const hidden = { version: decoy, kind: "records", versions: [{ version: decoy }] };
  const listing = {
    name: "versions",
    before: [hidden],
    versions: [
      { note: '"}],\\', kind: "records", inner: hidden, version: one, list: ["version", decoy] },
      { version: two, after: "kind", é: "records", long: "x".repeat(999) },
      { version: one, kind: "table" },
    ],
    after: hidden,
  };
  const compact = JSON.stringify(listing);
  const escaped = compact.replaceAll("v", "\\u0076").replaceAll("1", "\\u0031");
  for (const text of [compact, escaped, JSON.stringify(listing, null, "\t")]) {
    assert.deepEqual(
      [...parseListing(Buffer.from(text))],
      [
        [one, { age: 0, isRecords: true }],
        [two, { age: 1, isRecords: false }],
      ],
    );
  }
  const cut = Array.from(compact, (_, size) => compact.slice(0, size));
  const wrong = [{}, [], 7, { version: 7 }, { version: [one] }, { version: { version: one } }];
  const others = [{}, { versions: {} }, ["versions", []], { inner: listing }];
  const texts = [...others, ...wrong.map((entry) => ({ versions: [{ version: two }, entry] }))];
  for (const text of [...cut, ...texts.map((json) => JSON.stringify(json))]) {
    assert.equal(parseListing(Buffer.from(text)), undefined, text);
  }
});

/** A client of all three taps, and a count of its requests that could still be open. */
function watched(options) {
  const signals = [];
  const send = (url, init) => {
    signals.push(init.signal);
    return fetch(url, init);
  };
  const client = new Client(urls(taps), { onWarning() {}, fetch: send, ...options });
  return [client, () => signals.filter(({ aborted }) => !aborted).length];
}

test("when one request of a group fails, the other is aborted", async () => {
  c.isOld = true;
  for (const [pattern, refused, options] of [
    [/statements|\/list$/, /\/list$/, { publisher }],
    [/statements/, /statements/, { publisher: [publisher, stranger] }],
  ]) {
    // Once both have come, one is refused, and the other is never answered.
    const waiting = [];
    let closed;
    c.intercept = ({ path }, response) => {
      if (!pattern.test(path)) return false;
      if (refused.test(path)) waiting.unshift(response);
      else waiting.push(response);
      if (waiting.length < 2) return true;
      closed = once(waiting[1], "close");
      return waiting[0].writeHead(500).end();
    };
    const [client, stillOpen] = watched(options);
    await client.records("list");
    assert.equal(stillOpen(), 0);
    await closed;
  }
});

test("a reply that is too long or never ends is aborted, whether the lookup succeeds or fails", async () => {
  const [client, stillOpen] = watched({ timeout: 2000 });
  const records = await client.records("list");
  for (const [status, size] of [
    [200, 1 << 20],
    [500, 1 << 20],
    [307, 1],
    [200, 1],
  ]) {
    const closings = [];
    c.intercept = (_, response) => {
      response.writeHead(status).write(Buffer.alloc(size));
      return closings.push(once(response, "close"));
    };
    assert.equal(await records.has("key-1"), true);
    assert.equal(stillOpen(), 0);
    await Promise.all(closings);
  }
  b.intercept = (_, response) => response.writeHead(500).end();
  await assert.rejects(records.has("key-1"), { code: "unavailable" });
  assert.equal(stillOpen(), 0);
});
