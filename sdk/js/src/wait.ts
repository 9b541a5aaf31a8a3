// Hides how long it takes to turn keys into functions, and to search the buckets that were read.
//
// A replica can time the first by the query that follows it, and the second by the reader's next
// request. So each runs within a wait whose length follows from public sizes. A machine that
// overruns it waits until a doubling of it, and so shows no more than which one.

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, milliseconds));
}

/** What `work` returns or throws, after `milliseconds` or the first doubling of them that holds it. */
export async function withinWait<T>(milliseconds: number, work: () => T): Promise<T> {
  const started = performance.now();
  // Set before the work, this timer's rounding cannot depend on it.
  const usual = sleep(milliseconds);
  try {
    return work();
  } finally {
    const taken = performance.now() - started;
    let length = milliseconds;
    while (length < taken) length *= 2;
    await (length === milliseconds ? usual : sleep(length - taken));
  }
}
