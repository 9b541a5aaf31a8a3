// Records the requests that really leave the page, and reads the bits out of their queries.

export interface Sent {
  url: string;
  method: string;
  /** A copy of its body: a query, or the blinded elements for sealed records. */
  body: Uint8Array | undefined;
  /** Whether the replica replied. A browser cannot tell whether any other request arrived. */
  hasArrived: boolean;
}

/** The statuses by which a proxy says that the replica behind it did not reply. */
const GATEWAY_ERRORS = [502, 504];

/** The flags of a query, and the size of what each adds to it. */
const SPLIT = 1;
const SHARD = 2;
const SPLIT_BYTES = 36;
const SHARD_BYTES = 4;

interface Vector {
  isSplit: boolean;
  first: number;
  files: number;
  packed: Uint8Array;
}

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
 * queries where the replicas ask for shards, or a bucket takes several windows. A key of a key type
 * takes several rows, of which this gives the first.
 */
export function bitsOf(requests: Sent[]): Uint8Array {
  const vectors = requests.flatMap((sent) => (isQuery(sent) ? [firstVector(sent.body)] : []));
  const bits = new Uint8Array(Math.max(0, ...vectors.map(({ first, files }) => first + files)));
  for (const { first, files, packed } of vectors.reverse()) {
    for (let file = 0; file < files; file++) {
      bits[first + file] = (packed[file >> 3] >> (file & 7)) & 1;
    }
  }
  return bits;
}

export function isQuery(sent: Sent): sent is Sent & { body: Uint8Array } {
  return sent.body !== undefined && sent.url.endsWith("/answer");
}

export function isSplit(sent: Sent): boolean {
  return isQuery(sent) && firstVector(sent.body).isSplit;
}

/** Reads a query, as docs/formats.md lays it out. */
function firstVector(query: Uint8Array): Vector {
  const view = new DataView(query.buffer);
  const nameEnd = 6 + view.getUint16(4, true);
  const files = view.getUint32(nameEnd + 34, true);
  const windowEnd = nameEnd + 58;
  const hasFlags = query[3] === "2".charCodeAt(0);
  const flags = hasFlags ? query[windowEnd] : 0;
  const splitEnd = windowEnd + Number(hasFlags) + (flags & SPLIT ? SPLIT_BYTES : 0);
  const first = flags & SHARD ? view.getUint32(splitEnd, true) : 0;
  const rows = splitEnd + (flags & SHARD ? SHARD_BYTES : 0);
  // The number of rows, the first row's number of terms, and the first term's layer come first.
  return { isSplit: (flags & SPLIT) !== 0, first, files, packed: query.subarray(rows + 12) };
}
