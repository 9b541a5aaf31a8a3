// Hides how long it takes to turn keys into functions, and to search the buckets that were read.
//
// A replica can time the first by the query that follows it, and the second by the reader's next
// request. So each runs within a wait whose length follows from public sizes. A machine that
// overruns it waits until a doubling of it, and so shows no more than which one.

import { randomBytes } from "./scheme/random.js";

/** A clock that gives one time this often in a row is too coarse to dither by, or stands still. */
const MOST_EQUAL_READINGS = 4096;

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, milliseconds));
}

/** What `work` returns or throws, after `milliseconds` or the first doubling of them that holds it. */
export async function withinWait<T>(milliseconds: number, work: () => T): Promise<T> {
  const started = performance.now();
  // Set before the work, this timer's length cannot depend on it.
  const usual = sleep(milliseconds);
  try {
    return work();
  } finally {
    dither();
    const taken = performance.now() - started;
    let length = milliseconds;
    while (length < taken) length *= 2;
    await (length === milliseconds ? usual : sleep(length - taken));
  }
}

/**
 * Stays busy for a random part of a millisecond. An event loop sleeps for whole milliseconds, so its
 * waking would otherwise show the fraction of one at which the work ended.
 */
function dither(): void {
  const [part = 0] = randomBytes(1);
  let now = performance.now();
  const end = now + part / 256;
  let equalReadings = 0;
  while (now < end && equalReadings < MOST_EQUAL_READINGS) {
    const next = performance.now();
    equalReadings = next === now ? equalReadings + 1 : 0;
    now = next;
  }
}
