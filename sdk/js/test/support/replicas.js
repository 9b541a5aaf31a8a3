// Real replicas and the real command line, in a folder that ends with the test file.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../../..", import.meta.url));
export const TOKEN = "test-token";

const BINARY = resolve(ROOT, process.env.BLINDSUM_BINARY ?? "target/debug/blindsum");

export const scratch = mkdtempSync(join(tmpdir(), "blindsum-js-"));

// Nothing is inherited, so that no setting of the developer's names other replicas.
const env = { HOME: scratch, BLINDSUM_TOKEN: TOKEN, BLINDSUM_ADMIN_TOKEN: TOKEN };

// A file that the runner stops must still end the programs that it started.
process.setMaxListeners(0).once("SIGTERM", () => process.exit(1));

const endings = [];
after(async () => {
  for (const end of endings.reverse()) await end();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
});

/** Runs `end` after the last test of the file, before whatever was started earlier is ended. */
export function atEnd(end) {
  endings.push(end);
}

let names = 0;

/** The path of a new file with this `content`. */
export function file(content, extension = "txt") {
  const path = join(scratch, `${++names}.${extension}`);
  writeFileSync(path, content);
  return path;
}

/** Starts a program, and gives what `pattern` captures from the first line of `stream` to match. */
export async function daemon(program, args, environment, stream, pattern) {
  const stdio = ["ignore", "ignore", "ignore"];
  stdio[stream === "stdout" ? 1 : 2] = "pipe";
  const child = spawn(program, args, { env: environment, stdio });
  await once(child, "spawn");
  const exited = once(child, "exit");
  const kill = () => child.kill("SIGKILL");
  process.once("exit", kill);
  atEnd(() => {
    kill();
    child[stream].destroy();
    return exited;
  });
  let said = "";
  return new Promise((found, failed) => {
    const lines = createInterface({ input: child[stream] });
    lines.on("close", () => failed(new Error(`${program} did not start: ${said}`)));
    lines.on("line", (line) => {
      said += line;
      const match = pattern.exec(line);
      if (match) found(match[1]);
    });
  });
}

export async function startReplica(flags = [], database = join(scratch, `${++names}.db`)) {
  const args = ["serve", "--listen", "127.0.0.1:0", "--log", "error", "--db", database, ...flags];
  return { database, url: await daemon(BINARY, args, env, "stderr", /^listening on (\S+)/) };
}

export function startReplicas(count, flags = []) {
  return Promise.all(Array.from({ length: count }, () => startReplica(flags)));
}

export function urls(replicas) {
  return replicas.map(({ url }) => url);
}

/** What the command line prints, when it is given `replicas`. */
export function blindsum(replicas, ...args) {
  const NONE_FOUND = 3;
  const named = urls(replicas).flatMap((url) => ["--replica", url]);
  const options = { env, cwd: scratch, maxBuffer: 1 << 28 };
  return new Promise((done, failed) => {
    execFile(BINARY, [...args, ...named], options, (error, output) => {
      if (error && error.code !== NONE_FOUND) failed(error);
      else done(output.trim());
    });
  });
}

/** Publishes `rows`, which are objects with a `key`, as records. Gives the version. */
export function publish(replicas, name, rows, ...flags) {
  const path = file(rows.map((row) => `${JSON.stringify(row)}\n`).join(""), "jsonl");
  return blindsum(replicas, "publish", name, path, "--key", "key", ...flags);
}

/** Makes `count` rows, from `key-0` with `value-0` on. */
export function numbered(count) {
  return Array.from({ length: count }, (_, n) => ({ key: `key-${n}`, value: `value-${n}` }));
}

/** What `lookupMany` gives for the first `count` of those rows. */
export function found(count) {
  return numbered(count).map(({ key, value }) => ({ key, found: true, values: [value] }));
}

export function keys(count) {
  return numbered(count).map(({ key }) => key);
}

/** The results that the command line gives for `asked`. */
export async function lookUp(replicas, name, asked, ...flags) {
  return JSON.parse(await blindsum(replicas, "lookup", name, "--json", ...flags, ...asked)).results;
}
