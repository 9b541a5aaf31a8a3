// Runs a reader in a Node of its own, whose heap is too small for waste.

import { execFile } from "node:child_process";
import { promisify } from "node:util";

import { TOKEN } from "./replicas.js";

const PACKAGE = new URL("../../dist/index.js", import.meta.url);

/** What `use` gives for the records `name`, as JSON. It is sent as text, so it can capture nothing. */
export async function inSmallHeap(replicas, name, use) {
  const named = replicas.map(({ url }) => ({ url, token: TOKEN }));
  const script = `
    import { Client } from "${PACKAGE}";
    const records = await new Client(${JSON.stringify(named)}).records("${name}");
    console.log(JSON.stringify(await (${use})(records)));`;
  const heap = ["--max-old-space-size=32", "--max-semi-space-size=1"];
  const flags = [...heap, "--input-type=module", "--eval", script];
  const { stdout } = await promisify(execFile)(process.execPath, flags);
  return JSON.parse(stdout);
}
