// The example page: its site, and a browser to look at it with.

import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { extname, join } from "node:path";

import { startBrowser } from "./browser.js";
import { ROOT } from "./replicas.js";
import { serve } from "./tap.js";

export const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

/** Serves the page, and gives its address. `settings()` gives an object, or the text of the file. */
export function serveSite(settings, headers = {}) {
  return serve(({ url }, response) => {
    if (url === "/settings.json") {
      const given = settings();
      const body = typeof given === "string" ? given : JSON.stringify(given);
      return response.writeHead(body ? 200 : 404, headers).end(body);
    }
    const path = join(ROOT, "sdk/js/example/dist", url === "/" ? "index.html" : url);
    if (!existsSync(path)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[extname(path)] }).end(readFileSync(path));
  });
}

export const browser = await startBrowser();

export const text = (selector) =>
  browser.run("return document.querySelector(arguments[0]).innerText", selector);
/** What an element holds for the site's operator, in details that are closed at first. */
export const details = (selector) =>
  browser.run("return document.querySelector(arguments[0]).textContent", `${selector} details`);
export const count = (selector) =>
  browser.run("return document.querySelectorAll(arguments[0]).length", selector);

/** Waits until the text of an element no longer matches `pattern`. */
export const waitWhile = (selector, pattern) =>
  browser.run(
    `return (async () => {
      const shown = document.querySelector(arguments[0]);
      while (RegExp(arguments[1]).test(shown.innerText)) await new Promise((go) => setTimeout(go, 20));
    })()`,
    selector,
    pattern.source,
  );

/** Opens the page, and waits until it has opened its list or failed to. */
export async function visit(site) {
  await browser.open(site);
  await waitWhile("#list", /Opening/);
  // The page's clock stands still, so that only a test makes a check for a newer version due.
  await browser.run("window.now = Date.now(); Date.now = () => window.now");
}

/** The state that the result ends in. */
export async function verdict() {
  await browser.waitFor("#result[data-state]:not([data-state=busy])");
  return browser.run("return document.querySelector('#result').dataset.state");
}

/** Types `entry` into the page, and gives its verdict. */
export async function enter(entry) {
  await browser.run("delete document.querySelector('#result').dataset.state");
  await browser.submit("#entry", entry);
  return verdict();
}

/** Moves the page's stopped clock. */
export const pass = (seconds) => browser.run("window.now += 1000 * arguments[0]", seconds);

/** Checks that the page fits wide and narrow windows, and saves them if SCREENSHOTS names a folder. */
export async function look(name) {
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
