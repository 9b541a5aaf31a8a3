// Which version a reader gets, with a publisher's key and without one.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, test } from "node:test";

import { Client } from "blindsum";

import { blindsum, publish, scratch, startReplicas, urls } from "./support/replicas.js";
import { resigned } from "./support/notes.js";
import { claiming, rewriting, showing, tapAll } from "./support/tap.js";

const replicas = await startReplicas(3);
const pair = replicas.slice(0, 2);
const taps = await tapAll(replicas);
const [a, b] = taps;
beforeEach(() => taps.forEach((one) => one.reset()));

const secret = join(scratch, "publisher.key");
const publisher = await blindsum([], "keygen", "-o", secret);
const stranger = await blindsum([], "keygen", "-o", join(scratch, "stranger.key"));

const put = (to, name, value, ...flags) => publish(to, name, [{ key: "k", value }], ...flags);
const reader = (options) => new Client([a.url, b.url], { onWarning() {}, ...options });
const read = async (client, ...args) => (await (await client.records(...args)).lookup("k"))[0];
const notesOf = async (name) => (await fetch(`${pair[0].url}/datasets/${name}/statements`)).json();

function memory() {
  const items = new Map();
  return {
    items,
    getItem: async (name) => items.get(name),
    setItem: (...item) => items.set(...item),
  };
}

test("the newest version that two replicas hold, with a warning if one is ahead or behind", async () => {
  const warnings = [];
  const client = new Client(urls(taps), { onWarning: (message) => warnings.push(message) });
  await put(replicas, "votes", "first");
  assert.equal(await read(client, "votes"), "first");
  assert.deepEqual(warnings, []);
  await put([replicas[0]], "votes", "second");
  assert.equal(await read(client, "votes"), "first");
  assert.match(warnings.pop(), new RegExp(`^using version .* of ${a.url}: its newest`));
  await put([replicas[1]], "votes", "second");
  assert.equal(await read(client, "votes"), "second");
  assert.match(warnings.pop(), new RegExp(`^left out ${taps[2].url}`));
});

test("one replica that reverses its list is outvoted", async () => {
  await put(replicas, "order", "one");
  // Each is the newer in turn, so that the order of their ids cannot settle it.
  for (const newer of ["other", "one"]) {
    await put(replicas, "order", newer);
    for (const liar of taps) {
      liar.alter = claiming(({ versions }) => ({ versions: versions.reverse() }));
      assert.equal(await read(new Client(urls(taps), { onWarning() {} }), "order"), newer);
      liar.reset();
    }
  }
});

test("replicas with no version in common", async () => {
  await put([pair[0]], "apart", "one");
  await assert.rejects(read(reader(), "apart"), { code: "unavailable", message: /sync/ });
  await put([pair[1]], "apart", "other");
  await assert.rejects(read(reader(), "apart"), { code: "unavailable", message: /sync/ });
});

test("a handle stays at its version, and `at` names one whatever is signed", async () => {
  const at = await put(pair, "pinned", "first");
  const early = await reader().records("pinned");
  await put(pair, "pinned", "second", "--sign", secret);
  assert.deepEqual(await early.lookup("k"), ["first"]);
  assert.equal(await read(reader({ publisher }), "pinned", { at }), "first");
  await assert.rejects(read(reader(), "pinned", { at: "0".repeat(64) }), {
    code: "unknown-version",
  });
  await blindsum(pair, "delete", "pinned", "--yes");
  await assert.rejects(early.has("k"), {
    code: "unknown-version",
    message: /open the records again/,
  });
});

test("with a key, only what it signed counts", async () => {
  await put(pair, "signed", "good", "--sign", secret);
  await put(pair, "signed", "unsigned");
  assert.equal(await read(reader({ publisher: `${publisher}\n` }), "signed"), "good");
  assert.equal(await read(reader({ publisher: [stranger, publisher] }), "signed"), "good");
  const missing = { code: "untrusted", message: /is missing/ };
  await assert.rejects(read(reader({ publisher: stranger }), "signed"), missing);
  await assert.rejects(read(reader({ publisher }), "none"), missing);

  // One statement is shown for another key, and for another dataset with that version.
  const notes = await notesOf("signed");
  await put(pair, "copy", "good");
  a.alter = b.alter = showing(notes);
  await assert.rejects(read(reader({ publisher: stranger }), "signed"), missing);
  await assert.rejects(read(reader({ publisher }), "copy"), missing);
});

test("a secret or mistyped key is refused, and not repeated", () => {
  const mistyped =
    publisher.slice(0, 30) + (publisher[30] === "A" ? "B" : "A") + publisher.slice(31);
  for (const key of [readFileSync(secret, "utf8"), mistyped, publisher.slice(0, -1)]) {
    const isRight = ({ code, message }) =>
      code === "usage" && !message.includes(key.slice(-20, -2));
    assert.throws(() => reader({ publisher: key }), isRight);
  }
});

test("one replica cannot roll back, and all cannot once the later statement was seen", async () => {
  await put(pair, "rolled", "first", "--sign", secret);
  const stale = await notesOf("rolled");
  await put(pair, "rolled", "second", "--sign", secret);
  const storage = memory();
  const inMemory = reader({ publisher });
  a.alter = showing(stale);
  assert.equal(await read(inMemory, "rolled"), "second");
  assert.equal(await read(reader({ publisher, storage }), "rolled"), "second");

  b.alter = a.alter;
  const older = { code: "untrusted", message: /older than one seen/ };
  await assert.rejects(read(inMemory, "rolled"), older);
  await assert.rejects(read(reader({ publisher, storage }), "rolled"), older);
  assert.equal(await read(reader({ publisher }), "rolled"), "first");
});

test("a replica that fails to show its statements brings a warning", async () => {
  await put(pair, "unheard", "value", "--sign", secret);
  const warnings = [];
  const client = reader({ publisher, onWarning: (message) => warnings.push(message) });
  a.isOld = true;
  a.alter = rewriting(/statements/, () => "no list");
  assert.equal(await read(client, "unheard"), "value");
  assert.match(warnings.join(), new RegExp(`^a newer statement may be missed from ${a.url}`));
});

test("two versions under one sequence are refused", async () => {
  const first = await put(pair, "forked", "first");
  const second = await put(pair, "forked", "second", "--sign", secret);
  const [note] = await notesOf("forked");
  const twin = resigned(note, readFileSync(secret, "utf8"), second, first);
  b.alter = showing([twin]);
  await assert.rejects(read(reader({ publisher }), "forked"), {
    code: "untrusted",
    message: /two versions/,
  });
});

test("a replica that drops the signed version causes an error, never the older one", async () => {
  await put(pair, "dropped", "first", "--sign", secret);
  await put([pair[0]], "dropped", "second", "--sign", secret);
  await assert.rejects(read(reader({ publisher, timeout: 1500 }), "dropped"), {
    code: "unavailable",
  });
});

test("an expired statement is refused, by a handle that is already open too", async (t) => {
  await put(pair, "expiring", "value", "--sign", secret, "--valid-for", "1d");
  const records = await reader({ publisher }).records("expiring");
  assert.equal(await records.has("k"), true);
  const later = Date.now() + 2 * 86_400_000;
  t.mock.method(Date, "now", () => later);
  const expired = { code: "untrusted", message: /has expired/ };
  await assert.rejects(reader({ publisher }).records("expiring"), expired);
  a.reset();
  await assert.rejects(records.has("k"), expired);
  await assert.rejects(records.lookup("absent"), expired);
  await assert.rejects(records.lookupMany([]), expired);
  assert.deepEqual(a.requests, []);
});

test("storage that is damaged or full is an error", async () => {
  await put(pair, "kept", "value", "--sign", secret);
  const storage = memory();
  await read(reader({ publisher, storage }), "kept");
  assert.deepEqual([...storage.items], [[`${publisher}/kept`, (await notesOf("kept"))[0]]]);
  storage.items.set(`${publisher}/kept`, "garbage");
  await assert.rejects(read(reader({ publisher, storage }), "kept"), { code: "storage" });
  const cause = new Error("full");
  const full = { getItem: () => null, setItem: () => Promise.reject(cause) };
  await assert.rejects(read(reader({ publisher, storage: full }), "kept"), {
    code: "storage",
    cause,
  });
});
