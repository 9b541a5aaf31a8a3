// Stands in front of a replica: records what reaches it, and lets a test play a dishonest operator.

import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";

import { atEnd } from "./replicas.js";

/** Serves `handler` on a free port of loopback, and gives its address. */
export async function serve(handler) {
  // A connection that the server closes just as it is reused would add a retry to the record.
  const server = createServer({ keepAliveTimeout: 0 }, handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  atEnd(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/**
 * `requests` is the record. `intercept(seen, response)` may answer in the replica's place, and says
 * whether it did. `alter(seen, body)` may change the replica's reply, or give another. With `isOld`,
 * the query of `/info` is ignored, as releases up to 0.2 ignore it.
 */
export async function tap(replica) {
  const self = {
    requests: [],
    queries: () => self.requests.filter((seen) => seen.method === "POST" && !isUnsealing(seen)),
    unsealings: () => self.requests.filter(isUnsealing),
    reset: () =>
      Object.assign(self, { requests: [], intercept: undefined, alter: undefined, isOld: false }),
  };
  const relay = async (incoming, response) => {
    const { method, url: path, headers } = incoming;
    const seen = { method, path, headers, body: await buffer(incoming) };
    self.requests.push(seen);
    if (self.intercept?.(seen, response)) return;
    const heeded = self.isOld ? path.replace(/\?.*/, "") : path;
    const onward = request(replica.url + heeded, { method, headers, agent: false }).end(seen.body);
    const [reply] = await once(onward, "response");
    const honest = await buffer(reply);
    const body = self.alter?.(seen, honest) ?? honest;
    const replyHeaders = { ...reply.headers, "content-length": body.length };
    delete replyHeaders["transfer-encoding"];
    response.writeHead(reply.statusCode, replyHeaders).end(body);
  };
  self.url = await serve((incoming, response) => {
    relay(incoming, response).catch(() => response.destroy());
  });
  return self;
}

export function isUnsealing({ method, path }) {
  return method === "POST" && path.includes("/unseal/");
}

export function tapAll(replicas) {
  return Promise.all(replicas.map(tap));
}

/** An `alter` that flips a bit of each answer, in the byte at `place`, counted from the end if negative. */
export function spoiling(place) {
  return ({ method }, body) => {
    if (method === "POST") body[place < 0 ? body.length + place : place] ^= 1;
  };
}

/** An `alter` that gives `change(json)` in place of the replies to paths that match `pattern`. */
export function rewriting(pattern, change) {
  return ({ path }, body) =>
    pattern.test(path) ? Buffer.from(JSON.stringify(change(JSON.parse(body)))) : undefined;
}

/** An `alter` that gives each opening the members that `change(holdings)` has. */
export function claiming(change) {
  return rewriting(/info\?/, (info) => ({
    ...info,
    dataset: { ...info.dataset, ...change(info.dataset) },
  }));
}

/** An `alter` for a replica that shows these `notes` as its statements. */
export function showing(notes) {
  return claiming(() => ({ statements: notes }));
}

/** The requests that have reached a tap since this was last called, less their queries and ids. */
export function drain(tapped) {
  const brief = ({ method, path }) => `${method} ${path.replace(/\?.*|\/[0-9a-f]{64}/, "")}`;
  return tapped.requests.splice(0).map(brief);
}

/** An `intercept` for a replica that is down. */
export function down(_, response) {
  response.destroy();
  return true;
}

/** The parts of a binary query in gf2. */
export function parseQuery(body) {
  let place = 0;
  const take = (size) => body.subarray(place, (place += size));
  const u32 = () => take(4).readUInt32LE();
  const magic = take(4).toString();
  take(take(2).readUInt16LE() + 32 + 2);
  const [files, layers] = [u32(), u32()];
  const [offset, length] = [take(8), take(8)].map((bytes) => Number(bytes.readBigUInt64LE()));
  const flags = magic === "BSQ2" ? take(1)[0] : 0;
  const seed = flags & 1 ? take(32).toString("hex") : undefined;
  const groups = flags & 1 ? u32() : undefined;
  const first = flags & 2 ? u32() : undefined;
  const rows = u32();
  const vectors = [];
  for (let row = 0; row < rows; row++) {
    for (let terms = u32(); terms > 0; terms--) {
      u32();
      vectors.push(take(Math.ceil(files / 8)));
    }
  }
  return { frame: { magic, files, layers, offset, length, groups, first, rows }, seed, vectors };
}

/** All that a replica sees of its queries but their random bytes, in a fixed order. */
export function outline(tapped) {
  const describe = ({ headers, body }) =>
    JSON.stringify([headers["blindsum-route"], body.length, parseQuery(body).frame]);
  return tapped.queries().map(describe).sort();
}
