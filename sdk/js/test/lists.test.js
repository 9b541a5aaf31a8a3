// Short lists of versions give what whole lists would. The replicas here are simulated.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";

import { newest } from "../dist/versions/lists.js";
import { surveyForVote } from "../dist/versions/vote.js";

const idOf = (...parts) => createHash("sha256").update(parts.join()).digest("hex");

/** Draws whole numbers below a bound, from a seed. */
function drawing(seed) {
  let count = 0;
  return (bound) => parseInt(idOf(seed, count++).slice(0, 8), 16) % bound;
}

/** A replica that holds the first of `histories` at its first request, and the last afterwards. */
function link(place, histories, isOld, paths) {
  let requests = 0;
  const reply = (path) => {
    const history = requests++ === 0 ? histories[0] : histories.at(-1);
    if (!path.startsWith("/info")) return { versions: history.map((version) => ({ version })) };
    const asked = new URLSearchParams(path.split("?")[1]).get("versions")?.split(",") ?? [];
    assert.ok(asked.length <= 32);
    const dataset = {
      versions: history.slice(0, 16),
      more: history.length > 16,
      held: history.filter((version) => asked.includes(version)),
      statements: [],
      headers: [],
    };
    return { replica: `replica-${place}`, protocol: 1, dataset: isOld ? undefined : dataset };
  };
  return {
    async json(path) {
      paths.push(path);
      return Buffer.from(JSON.stringify(reply(path)));
    },
  };
}

/** The winner, and how far the reader went: 1 for short lists, 2 for a question, 3 for whole lists. */
async function vote(replicas, isOld = false) {
  const paths = [];
  const links = replicas.map((histories, place) => link(place, histories, isOld, paths));
  const { claims } = await surveyForVote(links, "feed", []);
  const reached = (pattern) => paths.some((path) => pattern.test(path));
  return [newest(claims), reached(/datasets/) ? 3 : reached(/versions=/) ? 2 : 1];
}

/** A replica's part of `feed`: it may lag, skip, prune, have versions of its own, or reorder. */
function historyIn(feed, draw) {
  const skips = draw(3) === 0;
  const history = feed.slice([0, draw(4), draw(40)][draw(3)]).filter(() => !skips || draw(3) > 0);
  if (draw(4) === 0) history.splice(1 + draw(30));
  if (draw(4) === 0) history.unshift(...Array.from({ length: draw(20) }, () => idOf(draw(1e9))));
  if (draw(4) === 0) history.unshift(...history.splice(draw(history.length + 1), 1 + draw(3)));
  return draw(20) === 0 ? history.reverse() : history;
}

const feedOf = (seed, length) => Array.from({ length }, (_, n) => idOf("version", seed, n));

test("the vote on short lists is the vote on whole lists", async () => {
  const reached = { 1: 0, 2: 0, 3: 0 };
  // Seeds 214 and 2379 give votes that run in a circle.
  for (const seed of [...Array(1000).keys(), 2379]) {
    const draw = drawing(seed);
    const feed = feedOf(seed, 1 + draw(70));
    const replicas = Array.from({ length: 2 + draw(4) }, () => [historyIn(feed, draw)]);
    const [winner, step] = await vote(replicas);
    const [ofWhole] = await vote(replicas, true);
    assert.equal(winner, ofWhole, `seed ${seed}`);
    reached[step]++;
  }
  assert.ok(Math.min(...Object.values(reached)) > 100, JSON.stringify(reached));
});

test("a mirror that is far behind costs one more question, and no whole list", async () => {
  const feed = feedOf(0, 500);
  assert.deepEqual(await vote([[feed], [feed]]), [feed[0], 1]);
  for (const lag of [1, 15, 16, 400]) {
    assert.deepEqual(await vote([[feed], [feed.slice(lag)]]), [feed[lag], 2]);
    assert.deepEqual(await vote([[feed], [feed], [feed.slice(lag)]]), [feed[0], 2]);
  }
});

test("a version that reaches the mirrors between two questions counts as their newest", async () => {
  const feed = feedOf(0, 50);
  const mirror = [feed.slice(1), feed];
  assert.deepEqual(await vote([[feed], [feed], mirror, mirror, mirror]), [feed[0], 2]);
});
