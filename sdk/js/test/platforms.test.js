// What the package makes of a `fetch` that fails, or whose replies have no stream.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:https";
import { beforeEach, test } from "node:test";

import { Client } from "blindsum";

import { atEnd, numbered, publish, startReplicas, TOKEN } from "./support/replicas.js";
import { tapAll } from "./support/tap.js";

const replicas = await startReplicas(2);
const taps = await tapAll(replicas);
const [a, b] = taps;
await publish(replicas, "list", numbered(10));
beforeEach(() => taps.forEach((one) => one.reset()));

const open = (send) => new Client([a.url, b.url], { fetch: send }).records("list");

/** A `fetch` whose replies have this `body` in place of a stream, and can only be read whole. */
function withoutStream(body, onRead = () => {}) {
  return async (url, init) => {
    const response = await fetch(url, init);
    const { ok, status, headers } = response;
    const arrayBuffer = () => {
      onRead(url);
      return response.arrayBuffer();
    };
    return { ok, status, headers, body, arrayBuffer };
  };
}

test("a self-signed certificate is named, and is the error's cause", async () => {
  const request = "req -x509 -newkey ed25519 -nodes -subj /CN=localhost -keyout - -out -";
  const pem = execFileSync("openssl", request.split(" "), { stdio: "pipe" });
  const server = createServer({ key: pem, cert: pem }).listen(0, "127.0.0.1");
  await once(server, "listening");
  atEnd(() => server.close());
  const url = `https://127.0.0.1:${server.address().port}`;
  const error = await new Client([a.url, url]).records("list").catch((thrown) => thrown);
  assert.equal(error.code, "unavailable");
  assert.match(error.message, new RegExp(`${url}: .*self.signed certificate`));
  assert.equal(error.cause.cause.code, "DEPTH_ZERO_SELF_SIGNED_CERT");
});

test("whatever a fetch throws is put into words, without the token", async () => {
  const circular = new Error("round and round");
  circular.cause = circular;
  const wordless = Object.assign(new AggregateError([]), { code: "ECONNREFUSED" });
  for (const [thrown, words] of [
    [new TypeError("fetch failed", { cause: wordless }), "ECONNREFUSED"],
    [circular, "round and round"],
    ["a string", "a string"],
    [undefined, "no reason given"],
    [new Error(`cannot send Bearer ${TOKEN}`), "cannot send Bearer TOKEN"],
  ]) {
    const client = new Client([{ url: a.url, token: TOKEN }, b.url], {
      timeout: 20,
      fetch: () => Promise.reject(thrown),
    });
    const message = new RegExp(`${a.url}: cannot be reached \\(${words}\\)`);
    await assert.rejects(client.records("list"), { message });
  }
});

test("a reply with no stream is read whole", async () => {
  for (const body of [undefined, null, { pipe() {} }]) {
    assert.deepEqual(await (await open(withoutStream(body))).lookup("key-1"), ["value-1"]);
  }
  b.intercept = (_, response) => response.writeHead(500).end('{"detail": "it says why"}');
  await assert.rejects(open(withoutStream()), /it says why/);
});

test("a reply with no stream has the usual bound, and is not read if it declares more", async () => {
  const long = Buffer.alloc((64 << 10) + 1);
  for (const [headers, isRead] of [
    [{ "transfer-encoding": "chunked" }, true],
    [{ "content-length": long.length }, false],
  ]) {
    const read = [];
    b.intercept = (_, response) => response.writeHead(200, headers).end(long);
    const send = withoutStream(undefined, (url) => read.push(url));
    await assert.rejects(open(send), /more than 65536 bytes/);
    assert.equal(
      read.some((url) => url.startsWith(`${b.url}/`)),
      isRead,
    );
  }
});
