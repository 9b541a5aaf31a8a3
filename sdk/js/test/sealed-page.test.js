// Sealed records in Chromium, from another origin than any replica's.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { browser, details, enter, look, serveSite, text, TYPES, visit } from "./support/page.js";
import { numbered, publish, ROOT, startReplica } from "./support/replicas.js";
import { bytes, newToken, publishTexts, sealKey, textOf, withToken } from "./support/sealing.js";
import { drain, serve, tapAll } from "./support/tap.js";

let settings;
let served = [];
const site = await serveSite(() => settings);
const library = await serve(({ url }, response) => {
  const name = served.find((one) => url === `/lib/${one}`);
  if (!name) return response.writeHead(200, { "content-type": "text/html" }).end("<p>");
  const script = readFileSync(join(ROOT, "sdk/js/dist", name));
  response.writeHead(200, { "content-type": TYPES[".js"] }).end(script);
});
const origins = ["--allow-origin", site, "--allow-origin", library];
const pair = [await startReplica(origins), await startReplica([...origins, "--seal-key", sealKey])];
const [mirror, own] = await tapAll(pair);
await publish(pair, "open", numbered(3));
await publish(pair, "sealed", numbered(3), "--seal", sealKey, "--buckets", "256");

const loads = () =>
  browser.run("return performance.getEntriesByName(location + 'seals.js').length");

test("the page unseals across origins until its quota is used, and others never load the code", async () => {
  const token = await newToken(pair[1], "--quota", "2/day");
  settings = { replicas: [mirror.url, { url: own.url, token }], dataset: "open" };
  await visit(site);
  assert.equal(await enter("key-1"), "listed");
  assert.equal(await loads(), 0);

  settings.dataset = "sealed";
  await visit(site);
  assert.equal(await loads(), 1);
  drain(own);
  assert.equal(await enter("key-1"), "listed");
  assert.match(await text("#result"), /value-1/);
  const route = "/datasets/sealed/unseal";
  assert.deepEqual(drain(own), [`OPTIONS ${route}`, `POST ${route}`, "POST /answer"]);
  assert.match(
    await text("#views"),
    /256 random bits[^]*256 random bits[^]*unseal[^]*1 bit differs/,
  );
  await look("sealed");

  assert.equal(await enter("key-3"), "absent");
  assert.equal(await enter("key-1"), "failed");
  assert.match(await text("#result"), /used up its checks/);
  assert.match(await details("#result"), /renews at/);
  assert.doesNotMatch(await text("#views"), /random bits/);
});

test("the page calls a spoiled entry listed", async () => {
  await publishTexts(pair, "faulty", ["value"], { spoiled: textOf([bytes("a")]) });
  settings = { replicas: withToken(pair), dataset: "faulty" };
  await visit(site);
  assert.equal(await enter("spoiled"), "listed");
  assert.match(await text("#result"), /cannot be read/);
});

test("the bundle loads the code for seals from beside itself, or says that it cannot", async () => {
  for (const [files, outcome] of [
    [["blindsum.min.js"], /^usage: .*put .*seals\.js beside/],
    [["blindsum.min.js", "seals.js"], /^value-1$/],
  ]) {
    served = files;
    await browser.open(`${library}/page`);
    const said = await browser.run(
      `return import("/lib/blindsum.min.js")
        .then(({ Client }) => new Client(arguments[0]).records("sealed"))
        .then((sealed) => sealed.lookup("key-1").then(String, () => "opened, and then failed"))
        .catch(({ code, message }) => code + ": " + message)`,
      withToken(pair),
    );
    assert.match(said, outcome);
  }
});
