// The example page and the bundle, in Chromium.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeEach, test } from "node:test";

import {
  browser,
  count,
  details,
  enter,
  look,
  pass,
  serveSite,
  text,
  TYPES,
  visit,
} from "./support/page.js";
import {
  blindsum,
  file,
  numbered,
  publish,
  ROOT,
  scratch,
  startReplica,
  startReplicas,
  TOKEN,
  urls,
} from "./support/replicas.js";
import {
  drain,
  outline,
  parseQuery,
  serve,
  showing,
  spoiling,
  tap,
  tapAll,
} from "./support/tap.js";

const MARKUP = '<img src="x" onerror="document.title = 1"><b>bold</b>';

let settings;
const site = await serveSite(() => settings);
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

beforeEach(() => {
  taps.forEach((one) => one.reset());
  settings = { replicas: urls(taps), dataset: "blocked", publisher, example: "ads.example" };
});

const load = () => visit(site);

/** Gives the verdict for `entry`, and leaves only its requests in the taps. */
function check(entry) {
  taps.forEach((one) => (one.requests = []));
  return enter(entry);
}

/** What a replica saw, less the preflights, which a browser remembers for a while. */
function seenBy(one) {
  const sent = one.requests.filter(({ method }) => method !== "OPTIONS");
  return [sent.map(({ method, path }) => `${method} ${path}`).sort(), outline(one)];
}

test("a hit, a miss and a tampered answer, which look alike to the replicas", async () => {
  await load();
  assert.match(await text("#list"), /3,002 entries, and is signed.*Matching is exact/);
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

test("a list of domains takes URLs, names the rule, and refuses what is no name", async () => {
  const path = file("||bücher.example^\n@@||ok.bücher.example^\n");
  await blindsum(replicas, "publish", "rules", path, "--key-type", "domain", "--levels", "1,2,3");
  const loads = () =>
    browser.run("return performance.getEntriesByName(location + 'domains.js').length");
  await load();
  assert.equal(await loads(), 0);
  settings = { replicas: urls(taps), dataset: "rules" };
  await load();
  assert.equal(await loads(), 1);
  assert.match(await text("#list"), /2 rules\. .*paste a URL/);

  let usual;
  for (const [name, entry, state, words] of [
    ["rule", "https://www.Bücher.example/a?b", "listed", /covered .* \|\|xn--bcher-kva\.example\^/],
    ["exception", "ok.bücher.example", "absent", /excepted .* @@\|\|ok\.xn--bcher-kva\.example\^/],
    ["invalid", "not a name", "failed", /not valid[^]*is not a domain name/],
  ]) {
    assert.equal(await check(entry), state);
    assert.match(await text("#result"), words);
    usual ??= taps.map(seenBy);
    assert.deepEqual(taps.map(seenBy), usual);
    await look(name);
  }
});

test("the bundle loads the tables of domains from beside itself, or says that it cannot", async () => {
  const path = file("xn--bcher-kva.example\n");
  const pair = await startReplicas(2, ["--allow-origin", a.url]);
  await blindsum(pair, "publish", "names", path, "--key-type", "domain");
  for (const [files, outcome] of [
    [["blindsum.min.js"], /^usage: .*put .*domains\.js beside/],
    [["blindsum.min.js", "domains.js"], /^true$/],
  ]) {
    a.intercept = ({ path }, response) => {
      const name = files.find((one) => path === `/lib/${one}`);
      if (!name) return response.writeHead(200, { "content-type": "text/html" }).end("<p>");
      const script = readFileSync(join(ROOT, "sdk/js/dist", name));
      return response.writeHead(200, { "content-type": TYPES[".js"] }).end(script);
    };
    await browser.open(`${a.url}/page`);
    const said = await browser.run(
      `return import("/lib/blindsum.min.js")
        .then(({ Client }) => new Client(arguments[0]).records("names"))
        .then((names) => names.has("bücher.example").then(String, () => "opened, and then failed"))
        .catch(({ code, message }) => code + ": " + message)`,
      urls(pair),
    );
    assert.match(said, outcome);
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
  assert.ok((await details("#result")).includes(MARKUP));
  assert.equal(await count("#result img"), 0);
});

test("a replica that does not allow the origin is named, with the flag", async () => {
  const closed = await startReplica();
  settings.replicas = [a.url, closed.url];
  await load();
  await browser.waitFor("#result[data-state=failed]");
  assert.match(await details("#result"), new RegExp(`${closed.url}: .*--allow-origin`));
  await look("closed");
});

test("a later visit refuses a statement older than one that the page has seen", async () => {
  settings.dataset = "rolled";
  await publish(replicas, "rolled", numbered(1), "--sign", secret);
  const stale = await (await fetch(`${replicas[0].url}/datasets/rolled/statements`)).json();
  await publish(replicas, "rolled", numbered(2), "--sign", secret);
  await load();
  a.alter = b.alter = showing(stale);
  await load();
  assert.equal(await check("key-1"), "failed");
  assert.match(await details("#result"), /older than one seen before/);
});

test("the page follows its list, and says while it is behind", async () => {
  settings.dataset = "feed";
  await publish(replicas, "feed", numbered(1), "--sign", secret);
  await load();
  await publish(replicas, "feed", numbered(2), "--sign", secret);
  assert.equal(await check("key-1"), "absent");
  await pass(11);
  assert.equal(await check("key-1"), "listed");
  assert.match(await text("#list"), /2 entries/);

  await publish([replicas[0]], "feed", numbered(3), "--sign", secret);
  for (const seconds of [11, 0]) {
    await pass(seconds);
    assert.equal(await check("key-2"), "absent");
    assert.match(await details("#warnings"), /a newer one is on too few replicas/);
  }
  await blindsum(replicas, "sync", "feed", "--publisher", publisher);
  await pass(11);
  assert.equal(await check("key-2"), "listed");
  assert.equal(await text("#warnings"), "");
});

test("a replica gets one preflight, however many lookups follow", async () => {
  // The browser has not yet asked these addresses.
  const fresh = await tapAll(replicas);
  settings.replicas = urls(fresh);
  await load();
  for (const entry of ["ads.example", "news.example", "key-1"]) await check(entry);
  const lookups = Array(3).fill("POST /answer");
  for (const one of fresh)
    assert.deepEqual(drain(one), ["GET /info", "OPTIONS /answer", ...lookups]);
});

test("no cache serves an opening, even one that is marked as lasting", async () => {
  const lasting = await Promise.all(
    replicas.map((replica) =>
      serve(async ({ url }, response) => {
        const headers = { "access-control-allow-origin": site, "cache-control": "max-age=9999" };
        response.writeHead(200, headers).end(await (await fetch(replica.url + url)).text());
      }),
    ),
  );
  settings = { replicas: lasting, dataset: "cached" };
  for (const size of [2, 3]) {
    await publish(replicas, "cached", numbered(size));
    await load();
    assert.match(await text("#list"), new RegExp(`${size} entries`));
  }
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
  a.isOld = c.isOld = true;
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
