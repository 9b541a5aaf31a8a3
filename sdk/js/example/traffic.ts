// Records the requests that really leave the page, and reads the bits out of their queries.

export interface Sent {
  url: string;
  method: string;
  /** A copy of the query, if it was one. */
  body: Uint8Array | undefined;
  /** Whether the replica replied. A browser cannot tell whether any other request arrived. */
  hasArrived: boolean;
}

/** The statuses by which a proxy says that the replica behind it did not reply. */
const GATEWAY_ERRORS = [502, 504];

/** A `fetch` that notes each request in `log`. */
export function recordingInto(log: Sent[]): (url: string, init: RequestInit) => Promise<Response> {
  return async (url, init) => {
    const body = init.body instanceof Uint8Array ? new Uint8Array(init.body) : undefined;
    const sent = { url, method: init.method ?? "GET", body, hasArrived: false };
    log.push(sent);
    const response = await fetch(url, init);
    sent.hasArrived = !GATEWAY_ERRORS.includes(response.status);
    return response;
  };
}

/**
 * One byte of 0 or 1 for each bucket: the first vector that a replica got for it. There are several
 * queries where the replicas ask for shards, or a bucket takes several windows.
 */
export function bitsOf(requests: Sent[]): Uint8Array {
  const vectors = requests.flatMap(({ body }) => (body ? [firstVector(body)] : []));
  const bits = new Uint8Array(Math.max(0, ...vectors.map(({ first, files }) => first + files)));
  for (const { first, files, packed } of vectors.reverse()) {
    for (let file = 0; file < files; file++) {
      bits[first + file] = (packed[file >> 3] >> (file & 7)) & 1;
    }
  }
  return bits;
}

/** Reads a query of plain rows, as docs/formats.md lays it out. */
function firstVector(query: Uint8Array): { first: number; files: number; packed: Uint8Array } {
  const view = new DataView(query.buffer);
  const nameEnd = 6 + view.getUint16(4, true);
  const files = view.getUint32(nameEnd + 34, true);
  const windowEnd = nameEnd + 58;
  // One key is never split, so BSQ2 means a shard: the flags, and then its first file.
  const isShard = query[3] === "2".charCodeAt(0);
  const first = isShard ? view.getUint32(windowEnd + 1, true) : 0;
  const rows = windowEnd + (isShard ? 5 : 0);
  // The number of rows, the first row's number of terms, and the first term's layer come first.
  return { first, files, packed: query.subarray(rows + 12) };
}
