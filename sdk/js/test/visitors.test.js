// The example page in Chromium, when its settings, its replicas or its visitor do the unexpected.

import assert from "node:assert/strict";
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
  verdict,
  visit,
  waitWhile,
} from "./support/page.js";
import {
  blindsum,
  numbered,
  publish,
  scratch,
  startReplicas,
  TOKEN,
  urls,
} from "./support/replicas.js";
import { down, tapAll } from "./support/tap.js";

let settings;
const site = await serveSite(() => settings);
const cachingSite = await serveSite(() => settings, { "cache-control": "max-age=9999" });
const replicas = await startReplicas(2, ["--allow-origin", site, "--allow-origin", cachingSite]);
const taps = await tapAll(replicas);
const [a, b] = taps;
const secret = join(scratch, "publisher.key");
const publisher = await blindsum([], "keygen", "-o", secret);
await publish(replicas, "list", numbered(10));

beforeEach(() => {
  taps.forEach((one) => one.reset());
  settings = { replicas: urls(taps), dataset: "list" };
});

/** Keeps the next request with this `method` waiting at a tap. Gives a function that has it retried. */
function hold(tapped, method) {
  return new Promise((held) => {
    tapped.intercept = (seen, response) => {
      if (seen.method !== method) return false;
      tapped.intercept = undefined;
      held(() => response.writeHead(503, { "access-control-allow-origin": site }).end());
      return true;
    };
  });
}

test("a key that is added to the settings reaches a returning visitor", async () => {
  await visit(cachingSite);
  assert.equal(await enter("key-1"), "listed");
  settings.publisher = publisher;
  await browser.open("about:blank");
  await visit(cachingSite);
  assert.equal(await enter("key-1"), "failed");
});

test("a misspelt setting is refused before any contact", async () => {
  settings.publsher = publisher;
  await visit(site);
  assert.equal(await enter("key-1"), "failed");
  assert.match(await details("#result"), /settings\.json.*"publsher".*publisher/);
  assert.deepEqual(a.requests, []);
});

test("settings that are missing or malformed are named, and can be mended without a reload", async () => {
  const sound = settings;
  for (const [given, fault] of [
    ['{ "dataset": "list", }', /settings\.json is not JSON/],
    [undefined, /settings\.json cannot be loaded/],
    ["null", /settings\.json is not an object/],
    [{ dataset: "list" }, /settings\.json.*two or more/],
    [{ replicas: sound.replicas }, /settings\.json names no dataset/],
    [{ ...sound, replicas: [a.url, "b.example"] }, /settings\.json.*malformed/],
    [{ ...sound, publisher: "" }, /settings\.json.*publisher's key/],
  ]) {
    settings = given;
    await visit(site);
    assert.match(await text("#result"), /This page is not set up/);
    assert.match(await details("#result"), fault);
  }
  await look("settings");
  settings = sound;
  assert.equal(await enter("key-1"), "listed");
});

test("a replica may be given with a token, which is not shown", async () => {
  settings.replicas = [{ url: `${a.url}/`, token: TOKEN }, { url: b.url }];
  await visit(site);
  assert.equal(await count("#result[data-state]"), 0);
  assert.equal(await enter("key-1"), "listed");
  assert.equal(a.queries()[0].headers.authorization, `Bearer ${TOKEN}`);
  assert.equal(await count("#views .replica canvas"), 2);
  assert.ok(!(await text("main")).includes(TOKEN));
});

test("an entry that is submitted during a check gets the only verdict", async () => {
  await visit(site);
  await browser.run(`
    const result = document.querySelector("#result");
    window.states = new Set();
    new MutationObserver(() => states.add(result.dataset.state)).observe(result, { childList: true });`);
  const held = hold(b, "POST");
  await browser.submit("#entry", "absent");
  const release = await held;
  await browser.submit("#entry", "key-1");
  release();
  assert.equal(await verdict(), "listed");
  assert.deepEqual(await browser.run("return [...states]"), ["busy", "listed"]);
  assert.equal(await count("#views .replica:first-child .requests li"), 1);
});

test("an entry that is submitted while the list is being opened is checked", async () => {
  const held = hold(b, "GET");
  await browser.open(site);
  const release = await held;
  await browser.submit("#entry", "key-1");
  release();
  assert.equal(await verdict(), "listed");
});

test("a blank entry gets no verdict, and sends nothing", async () => {
  await visit(site);
  for (const blank of ["   ", "\u00a0\u200b", ""]) {
    assert.equal(await enter("key-1"), "listed");
    a.reset();
    assert.equal(await enter(blank), "blank");
    assert.equal(await count("#seen[hidden]"), 1);
    assert.deepEqual(a.requests, []);
  }
  await look("blank");
});

test("a request that got no reply is not shown as seen", async () => {
  const gateway = (_, response) =>
    response
      .writeHead(502, {
        "access-control-allow-origin": site,
        "access-control-expose-headers": "retry-after",
        "retry-after": "9999",
      })
      .end();
  for (const fault of [gateway, down]) {
    b.reset();
    await visit(site);
    b.intercept = (seen, response) => seen.method === "POST" && fault(seen, response);
    assert.equal(await enter("key-1"), "failed");
    assert.match(await text("#views .replica:nth-child(1)"), /random bit[^]*POST \/answer/);
    const lost = await text("#views .replica:nth-child(2)");
    assert.doesNotMatch(lost, /random bit|POST/);
    assert.match(lost, /got no reply/);
    assert.equal(await count("#views .together"), 0);
  }
  await look("down");
});

test("the list is called signed only while its statement lasts", async () => {
  settings = { ...settings, dataset: "expiring", publisher };
  await publish(replicas, "expiring", numbered(2), "--sign", secret, "--valid-for", "1h");
  await visit(site);
  assert.match(await text("#list"), /is signed/);
  await pass(3700);
  await waitWhile("#list", /is signed/);
  assert.match(await text("#list"), /signature has expired/);
  assert.equal(await enter("key-1"), "failed");
  assert.doesNotMatch(await text("#list"), /is signed/);
  await look("expired");

  await publish(replicas, "expiring", numbered(3), "--sign", secret, "--valid-for", "2h");
  await pass(11);
  assert.equal(await enter("key-2"), "listed");
  assert.match(await text("#list"), /is signed/);
});

test("errors tell a visitor to try again, and keep commands for the operator", async () => {
  settings.dataset = "late";
  await visit(site);
  for (const holder of replicas) {
    assert.equal(await enter("key-1"), "failed");
    assert.match(await text("#result"), /Try again/);
    assert.doesNotMatch(await text("main"), /blindsum \w|--/);
    assert.match(await details("#result"), /blindsum (ls|sync)/);
    await publish([holder], "late", numbered(2));
  }
  assert.equal(await enter("key-1"), "listed");
});

test("warnings keep commands for the operator too", async () => {
  settings.dataset = "lagging";
  await publish(replicas, "lagging", numbered(2));
  await publish([replicas[0]], "lagging", numbered(3));
  await visit(site);
  assert.equal(await enter("key-1"), "listed");
  assert.doesNotMatch(await text("main"), /blindsum \w|--/);
  assert.match(await text("#warnings"), /may not be the newest/);
  assert.match(await details("#warnings"), /blindsum sync/);
  await look("warning");
});

test("the page says that exact keys are matched exactly", async () => {
  await visit(site);
  assert.match(await text("#list"), /Matching is exact/);
});
