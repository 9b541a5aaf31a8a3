// A feed on real replicas, and a clock that a test moves.

import { join } from "node:path";

import { blindsum, numbered, publish, scratch } from "./replicas.js";

export const secret = join(scratch, "feed.key");
export const publisher = await blindsum([], "keygen", "-o", secret);

let feeds = 0;

/** A new dataset. Its version number N has the keys up to `key-N`. */
export function newFeed(isSigned) {
  const name = `feed-${++feeds}`;
  let rounds = 0;
  return {
    name,
    trust: isSigned ? { publisher } : {},
    /** Publishes the next version, and gives its id. */
    grow: (to, ...flags) =>
      publish(to, name, numbered(++rounds), ...flags, ...(isSigned ? ["--sign", secret] : [])),
    sync: (among) => blindsum(among, "sync", name, ...(isSigned ? ["--publisher", publisher] : [])),
  };
}

/** Stops the wall clock for the test `t`, and gives a function that moves it by some seconds. */
export function stopClock(t) {
  let now = Date.now();
  t.mock.method(Date, "now", () => now);
  return (seconds) => (now += 1000 * seconds);
}
