// Chromium, driven through ChromeDriver by the WebDriver protocol.

import { join } from "node:path";

import { atEnd, daemon, scratch } from "./replicas.js";

const ELEMENT = "element-6066-11e4-a52e-4f735466cecf";
const ENTER = "\uE007";

export async function startBrowser() {
  const env = { PATH: process.env.PATH, HOME: scratch, TMPDIR: scratch };
  const started = /started successfully on port (\d+)/;
  const startDriver = () => daemon("chromedriver", ["--port=0"], env, "stdout", started);
  // It wants one port on both IPv4 and IPv6, and gives up if the one that it drew is taken on either.
  const port = await startDriver().catch(startDriver).catch(startDriver);
  const call = async (method, path, body) => {
    const url = `http://127.0.0.1:${port}/session${path}`;
    const response = await fetch(url, { method, body: JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(value.message);
    return value;
  };
  const args = [
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    `--user-data-dir=${join(scratch, "chromium")}`,
  ];
  const alwaysMatch = { "goog:chromeOptions": { args }, timeouts: { script: 120_000 } };
  const { sessionId } = await call("POST", "", { capabilities: { alwaysMatch } });
  atEnd(() => call("DELETE", `/${sessionId}`));
  const post = (path, body = {}) => call("POST", `/${sessionId}/${path}`, body);
  const run = (script, ...args) => post("execute/sync", { script, args });

  return {
    open: (url) => post("url", { url }),
    /** What the body of a function gives in the page, once any promise has settled. */
    run,
    /** Waits until the page has an element that matches `selector`. */
    waitFor: (selector) =>
      run(
        `return (async () => {
          while (!document.querySelector(arguments[0])) await new Promise((go) => setTimeout(go, 20));
        })()`,
        selector,
      ),
    /** Replaces the text of a field by typing, and presses Enter. */
    async submit(selector, text) {
      const field = (await post("element", { using: "css selector", value: selector }))[ELEMENT];
      await post(`element/${field}/clear`);
      await post(`element/${field}/value`, { text: text + ENTER });
    },
    devtools: (cmd, params) => post("goog/cdp/execute", { cmd, params }),
  };
}
