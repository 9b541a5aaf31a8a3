// Records the public waits of a lookup.

/** For the test `t`, gives an array that gets the length of each wait, and "woken" when it ends. */
export function recordWaits(t) {
  const events = [];
  const { setTimeout: later } = globalThis;
  // With the clock stopped, no wait is doubled. The timers of requests are longer than any wait.
  t.mock.method(performance, "now", () => 0);
  t.mock.method(globalThis, "setTimeout", (wake, delay, ...rest) => {
    if (delay > 400) return later(wake, delay, ...rest);
    events.push(delay);
    return later(() => {
      events.push("woken");
      wake(...rest);
    }, delay);
  });
  return events;
}
