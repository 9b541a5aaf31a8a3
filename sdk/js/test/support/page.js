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

/** Serves the page with what `settings()` gives as its settings, and gives its address. */
export function serveSite(settings) {
  return serve(({ url }, response) => {
    if (url === "/settings.json") return response.end(JSON.stringify(settings()));
    const path = join(ROOT, "sdk/js/example/dist", url === "/" ? "index.html" : url);
    if (!existsSync(path)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": TYPES[extname(path)] }).end(readFileSync(path));
  });
}

export const browser = await startBrowser();

export const text = (selector) =>
  browser.run("return document.querySelector(arguments[0]).innerText", selector);
export const count = (selector) =>
  browser.run("return document.querySelectorAll(arguments[0]).length", selector);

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
