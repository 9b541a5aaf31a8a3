// Wrong settings and faulty replicas give an error of the right cause, with its remedy.

import assert from "node:assert/strict";
import { beforeEach, test } from "node:test";

import { BlindsumError, Client } from "blindsum";

import { blindsum, file, numbered, publish, startReplicas, urls } from "./support/replicas.js";
import { claiming, down, rewriting, tapAll } from "./support/tap.js";

const replicas = await startReplicas(3);
const taps = await tapAll(replicas);
const [a, b, c] = taps;
await publish(replicas, "list", numbered(10));
beforeEach(() => taps.forEach((one) => one.reset()));

const open = (name = "list", options = {}) => new Client([a.url, b.url], options).records(name);

// A client that is only built contacts nobody.
const FAR = ["https://a.example", "https://b.example"];

test("addresses and tokens that would give the key away are refused", () => {
  const refused = [
    [[FAR[0]], "usage", /two or more/],
    [FAR.join(), "usage", /two or more/],
    [[FAR[0], "HTTPS://A.example:443/"], "same-replica", /different operators/],
    [[FAR[0], "http://b.example"], "usage", /allowHttp/],
    [[FAR[0], "http://127.0.0.1.example"], "usage", /allowHttp/],
    [[FAR[0], "http://localhost.example"], "usage", /allowHttp/],
    [[FAR[0], "b.example"], "usage", /malformed/],
    [[FAR[0], "https://b.example:port"], "usage", /malformed/],
    [[FAR[0], "https://user:secret@b.example"], "usage", /malformed/],
    [[FAR[0], "https://b.example/?secret"], "usage", /malformed/],
    [[FAR[0], {}], "usage", /malformed/],
    [[FAR[0], null], "usage", /url, token/],
    [[FAR[0], { url: FAR[1], token: "secret\n" }], "usage", /copy it again/],
    [FAR.map((url) => ({ url, token: "secret" })), "usage", /give each its own/],
  ];
  for (const [given, code, message] of refused) {
    const isRight = (error) =>
      error instanceof BlindsumError &&
      error.code === code &&
      message.test(error.message) &&
      !error.message.includes("secret");
    assert.throws(() => new Client(given), isRight, JSON.stringify(given));
  }
  new Client(["http://a.example", "http://b.example"], { allowHttp: true });
  const near = ["http://localhost:1", "http://127.1.2.3:1", "http://[::1]:1"];
  new Client(near.map((url) => ({ url, token: "shared" })));
});

test("wrong options and names fail before any contact", async () => {
  const settings = [
    { publishers: "k" },
    { token: "t" },
    { publisher: "" },
    { publisher: [] },
    { publisher: null },
    { timeout: 0 },
    { timeout: "5" },
    { maxLag: -1 },
    { maxLag: "5m" },
    { maxLag: Infinity },
    { maxLag: 1000 },
    { fetch: 1 },
    { onWarning: null },
    null,
  ];
  for (const options of settings) assert.throws(() => new Client(FAR, options), { code: "usage" });
  const client = new Client([a.url, b.url]);
  for (const name of ["", "..", "a/b", "a?b", "é", "a\n", "x".repeat(65), undefined]) {
    await assert.rejects(client.records(name), { code: "usage" });
  }
  for (const options of [
    { padTo: 0 },
    { padTo: 1.5 },
    { padTo: 2 ** 21 },
    { pad_to: 9 },
    { at: "" },
    { at: "abc" },
    { follow: "yes" },
    { follow: true, at: "0".repeat(64) },
    { follow: true, every: -1 },
    { follow: true, maxLag: NaN },
    { every: 1000 },
    { maxLag: 0 },
  ]) {
    await assert.rejects(client.records("list", options), { code: "usage" });
  }
  assert.deepEqual(a.requests, []);
  const records = await client.records("list");
  for (const keys of ["key-1", undefined, null, {}]) {
    await assert.rejects(records.lookupMany(keys), { code: "usage", message: /give an array/ });
  }
});

test("a dataset that is missing, or is not records", async () => {
  await assert.rejects(open("none"), { code: "unknown-dataset" });
  await blindsum(replicas, "publish", "table", file("day,x\nMonday,1\nTuesday,2\n", "csv"));
  await assert.rejects(open("table"), { code: "usage", message: /--records/ });
});

test("replicas that want a token", async () => {
  const closed = await startReplicas(2, ["--require-read-token"]);
  await publish(closed, "list", numbered(10));
  await assert.rejects(new Client(urls(closed)).records("list"), { code: "unauthorized" });
  const withToken = async ({ url, database }) => {
    const flags = ["--role", "read", "--dataset", "list", "--db", database];
    return { url, token: await blindsum([], "token", "create", ...flags) };
  };
  const client = new Client(await Promise.all(closed.map(withToken)));
  assert.equal(await (await client.records("list")).has("key-1"), true);
  await assert.rejects(client.records("other"), { code: "unauthorized" });
});

test("a replica that is down is left out with a warning, while two remain", async () => {
  const warnings = [];
  const client = new Client(urls(taps), { onWarning: (message) => warnings.push(message) });
  const before = await client.records("list");
  c.intercept = down;
  assert.deepEqual(await before.lookup("key-1"), ["value-1"]);
  assert.deepEqual(await (await client.records("list")).lookup("key-1"), ["value-1"]);
  assert.equal(warnings.length, 2);
  assert.ok(
    warnings.every((message) => message.startsWith(`left out ${c.url}: cannot be reached`)),
  );
  b.intercept = down;
  await assert.rejects(before.has("key-1"), { code: "unavailable" });
  await assert.rejects(client.records("list"), { code: "unavailable", message: new RegExp(b.url) });
});

test("silence ends at the timeout, before a reply or within it", async () => {
  for (const stall of [() => true, (_, response) => response.writeHead(200).write("{") || true]) {
    a.intercept = b.intercept = stall;
    await assert.rejects(open("list", { timeout: 200 }), { message: /no reply in 200 ms/ });
  }
});

test("a wait that would outlast the timeout is not begun", async () => {
  const records = await open();
  b.intercept = (_, response) => response.writeHead(503, { "retry-after": "9999" }).end();
  await assert.rejects(records.has("key-1"), { code: "unavailable", message: /replied 503/ });
  assert.equal(b.queries().length, 1);
});

test("an answer of the wrong size is refused, and an endless one is cut off", async () => {
  const records = await open();
  b.alter = (_, body) => body.subarray(1);
  await assert.rejects(records.has("key-1"), { code: "unavailable", message: /does not reply as/ });
  b.intercept = (_, response) => {
    const pour = () => response.write(Buffer.alloc(1 << 20));
    response.writeHead(200).on("drain", pour);
    pour();
    return true;
  };
  await assert.rejects(records.has("key-1"), { code: "unavailable", message: /sent more than/ });
});

test("replies that make no sense", async () => {
  const faults = [
    [() => Buffer.from("<html>"), /does not reply as/],
    [rewriting(/info/, () => null), /does not reply as/],
    [rewriting(/info/, (info) => ({ ...info, protocol: 2 })), /another protocol/],
    [rewriting(/\/list$/, () => ({ versions: [{ version: "../../info" }] })), /does not reply as/],
    [rewriting(/\/list$/, () => ({ versions: [null] })), /does not reply as/],
    [rewriting(/info/, (info) => ({ ...info, limits: { answer_bytes: 1 } })), /limits are too low/],
  ];
  b.isOld = true;
  for (const [alter, message] of faults) {
    b.alter = alter;
    await assert.rejects(
      open().then((list) => list.has("key-1")),
      { code: "unavailable", message },
    );
  }
  const limits = { rows: "many", terms: -1, queries: 0 };
  b.alter = rewriting(/info/, (info) => ({ ...info, limits, shard_bytes: 0 }));
  assert.equal(await (await open()).has("key-1"), true);
});

test("a false header is passed over, and two are an error", async () => {
  const spoilt = (bytes) => Buffer.from(bytes).fill(7, bytes.length - 8);
  const inOpening = claiming(({ headers }) => ({
    headers: headers.map((header) => spoilt(Buffer.from(header, "base64")).toString("base64")),
  }));
  const everywhere = (seen, body) =>
    seen.path.includes("/versions/") ? spoilt(body) : inOpening(seen, body);
  a.alter = everywhere;
  assert.equal(await (await open()).has("key-1"), true);
  b.alter = inOpening;
  assert.equal(await (await open()).has("key-1"), true);
  b.alter = everywhere;
  await assert.rejects(open(), { code: "unavailable", message: /false or unknown header/ });
});

test("a replica's words cannot steer a terminal, or fill it", async () => {
  const detail = `\u001b[2J\u202e\nfake${"!".repeat(9000)}`;
  b.intercept = (_, response) => response.writeHead(500).end(JSON.stringify({ detail }));
  const { message } = await open().catch((error) => error);
  assert.match(message, /^.*\n[ -~]*fake!{1,500}$/);
});
