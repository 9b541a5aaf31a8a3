// The example page and the bundle, in Chromium.

import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { extname, join } from "node:path";
import { beforeEach, test } from "node:test";

import { startBrowser } from "./support/browser.js";
import {
  blindsum,
  numbered,
  publish,
  ROOT,
  scratch,
  startReplica,
  startReplicas,
  TOKEN,
  urls,
} from "./support/replicas.js";
import { outline, parseQuery, rewriting, serve, spoiling, tap, tapAll } from "./support/tap.js";

const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};
const MARKUP = '<img src="x" onerror="document.title = 1"><b>bold</b>';

let settings;
const site = await serve(({ url }, response) => {
  if (url === "/settings.json") return response.end(JSON.stringify(settings));
  const path = join(ROOT, "sdk/js/example/dist", url === "/" ? "index.html" : url);
  if (!existsSync(path)) return response.writeHead(404).end();
  response.writeHead(200, { "content-type": TYPES[extname(path)] }).end(readFileSync(path));
});

const replicas = await startReplicas(2, ["--allow-origin", site]);
const taps = await tapAll(replicas);
const [a, b] = taps;
const secret = join(scratch, "publisher.key");
const publisher = await blindsum([], "keygen", "-o", secret);
const rows = [
  { key: "ads.example", reason: "Serves adverts", since: "2024-03-01" },
  { key: MARKUP, reason: MARKUP, since: "" },
  ...numbered(3000).map(({ key }) => ({ key, reason: "Tracks visitors", since: "2025-01-01" })),
];
const flags = ["--buckets", "2048"];
await publish(replicas, "blocked", rows, ...flags, "--sign", secret);
const browser = await startBrowser();

beforeEach(() => {
  taps.forEach((one) => one.reset());
  settings = { replicas: urls(taps), dataset: "blocked", publisher, example: "ads.example" };
});

const text = (selector) =>
  browser.run("return document.querySelector(arguments[0]).innerText", selector);
const count = (selector) =>
  browser.run("return document.querySelectorAll(arguments[0]).length", selector);

async function load() {
  await browser.open(site);
  await browser.waitFor("#check:enabled");
}

/** Types `entry` into the page, and gives the state that its result ends in. */
async function check(entry) {
  taps.forEach((one) => (one.requests = []));
  await browser.run("delete document.querySelector('#result').dataset.state");
  await browser.submit("#entry", entry);
  await browser.waitFor("#result[data-state]:not([data-state=busy])");
  return browser.run("return document.querySelector('#result').dataset.state");
}

/** Checks that the page fits wide and narrow windows, and saves them if SCREENSHOTS names a folder. */
async function look(name) {
  for (const width of [1200, 360]) {
    const metrics = { width, height: 800, deviceScaleFactor: 1, mobile: false };
    await browser.devtools("Emulation.setDeviceMetricsOverride", metrics);
    assert.ok((await browser.run("return document.documentElement.scrollWidth")) <= width);
    if (!process.env.SCREENSHOTS) continue;
    const height = await browser.run("return document.documentElement.scrollHeight");
    await browser.devtools("Emulation.setDeviceMetricsOverride", { ...metrics, height });
    const { data } = await browser.devtools("Page.captureScreenshot", {});
    writeFileSync(join(process.env.SCREENSHOTS, `${name}-${width}.png`), data, "base64");
  }
}

/** What a replica saw, less the preflights, which a browser remembers for a while. */
function seenBy(one) {
  const sent = one.requests.filter(({ method }) => method !== "OPTIONS");
  return [sent.map(({ method, path }) => `${method} ${path}`).sort(), outline(one)];
}

test("a hit, a miss and a tampered answer, which look alike to the replicas", async () => {
  await load();
  assert.match(await text("#list"), /3,002 entries, and is signed/);
  await look("start");

  assert.equal(await check("ads.example"), "listed");
  assert.match(await text("#result"), /ads\.example is on the list[^]*reason\s+Serves adverts/);
  const ofHit = taps.map(seenBy);
  await look("hit");

  assert.equal(await check("news.example"), "absent");
  assert.deepEqual(taps.map(seenBy), ofHit);
  await look("miss");

  b.alter = spoiling(40);
  assert.equal(await check("ads.example"), "failed");
  assert.match(await text("#result"), /The answer cannot be trusted/);
  assert.deepEqual(taps.map(seenBy), ofHit);
  await look("tampered");
});

test("the page shows the bits that each replica really got, with shards too", async () => {
  const sharded = await startReplica(["--allow-origin", site, "--shard-size", "64KiB"]);
  await publish([sharded], "blocked", rows, ...flags);
  for (const [through, queries] of [
    [[a, b], 1],
    [[a, await tap(sharded)], 2],
  ]) {
    settings.replicas = urls(through);
    await load();
    assert.equal(await check("ads.example"), "listed");
    const [one, other] = through.map((tapped) => {
      const shards = tapped.queries().map(({ body }) => parseQuery(body));
      assert.equal(shards.length, queries);
      shards.sort((x, y) => x.frame.first - y.frame.first);
      const bytes = shards.flatMap(({ vectors }) => [...vectors[0]]);
      return bytes.flatMap((byte) => Array.from({ length: 8 }, (_, bit) => (byte >> bit) & 1));
    });
    const shown = (await text("#views")).replaceAll(",", "");
    const set = [...shown.matchAll(/2048 random bits (\d+) set/g)].map(([, ones]) => Number(ones));
    assert.deepEqual(
      set,
      [one, other].map((bits) => bits.filter(Boolean).length),
    );
    assert.match(shown, new RegExp(`at bucket ${one.findIndex((bit, n) => bit !== other[n])}\\b`));
  }
});

test("the text of users, publishers and replicas stays text", async () => {
  await load();
  assert.equal(await check(MARKUP), "listed");
  assert.equal(await text("#result bdi"), MARKUP);
  assert.equal(await text("#result dd"), MARKUP);
  assert.equal(await count("#result img"), 0);
  await look("markup");

  b.intercept = ({ method }, response) =>
    method === "POST" &&
    response
      .writeHead(500, { "access-control-allow-origin": site })
      .end(JSON.stringify({ detail: MARKUP }));
  assert.equal(await check("ads.example"), "failed");
  assert.ok((await text("#result")).includes(MARKUP));
  assert.equal(await count("#result img"), 0);
});

test("a replica that does not allow the origin is named, with the flag", async () => {
  const closed = await startReplica();
  settings.replicas = [a.url, closed.url];
  await load();
  await browser.waitFor("#result[data-state=failed]");
  assert.match(await text("#result"), new RegExp(`${closed.url}: .*--allow-origin`));
  await look("closed");
});

test("a later visit refuses a statement older than one that the page has seen", async () => {
  settings.dataset = "rolled";
  await publish(replicas, "rolled", numbered(1), "--sign", secret);
  const stale = await (await fetch(`${replicas[0].url}/datasets/rolled/statements`)).json();
  await publish(replicas, "rolled", numbered(2), "--sign", secret);
  await load();
  a.alter = b.alter = rewriting(/statements/, () => stale);
  await load();
  assert.equal(await check("key-1"), "failed");
  assert.match(await text("#result"), /older than one seen before/);
});

test("the bundle sends no cookie or referrer, uses no cache and follows no redirect", async () => {
  // A page at a replica's own origin, which asks for full referrers, would send all of them.
  const bundle = readFileSync(join(ROOT, "sdk/js/dist/blindsum.min.js"));
  a.intercept = ({ path }, response) => {
    const headers = { "set-cookie": "visitor=1", "referrer-policy": "unsafe-url" };
    if (path === "/page")
      return response
        .writeHead(200, { ...headers, "content-type": "text/html" })
        .end("<link rel=icon href=data:,>");
    return (
      path === "/bundle.js" && response.writeHead(200, { "content-type": TYPES[".js"] }).end(bundle)
    );
  };
  const other = await startReplica(["--allow-origin", a.url, "--require-read-token"]);
  await publish([other], "blocked", rows, ...flags);
  const c = await tap(other);
  await browser.open(`${a.url}/page`);
  await browser.run(
    "return import('/bundle.js').then((module) => void (window.blindsum = module))",
  );
  await browser.run("return fetch('/health').then(({ ok }) => ok)");
  const { cookie, referer } = a.requests.at(-1).headers;
  assert.deepEqual([cookie, referer], ["visitor=1", `${a.url}/page`]);

  a.reset();
  const lookUp = () =>
    browser.run(
      `return new blindsum.Client(arguments[0], { publisher: arguments[1] })
        .records("blocked", { padTo: 100 })
        .then((records) => records.lookupMany(["ads.example", "news.example"]))
        .then((results) => results.map(({ found }) => found), (error) => error.message)`,
      [a.url, { url: c.url, token: TOKEN }],
      publisher,
    );
  assert.deepEqual(await lookUp(), [true, false]);
  assert.deepEqual(await lookUp(), [true, false]);
  for (const { headers } of [...a.requests, ...c.requests]) {
    assert.deepEqual([headers.cookie, headers.referer], [undefined, undefined]);
  }
  // A replica lets a header be cached for a year.
  assert.equal(a.requests.filter(({ path }) => path.includes("/versions/")).length, 2);

  b.reset();
  a.intercept = ({ method, path }, response) =>
    method === "POST" && response.writeHead(307, { location: b.url + path }).end();
  assert.match(await lookUp(), /redirects/);
  assert.deepEqual(b.requests, []);
});
