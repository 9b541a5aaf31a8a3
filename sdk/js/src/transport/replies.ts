// The most that each kind of reply may hold, and the reading of a reply within that.

import type { Bytes } from "../formats/bytes.js";

/** Both numbers count what is left once the platform has undone any compression. */
export interface Bound {
  bytes: number;
  /** JSON values, counted as the bytes `,`, `[` and `{`. */
  values?: number;
}

/** The Rust client has the same table. An answer is not in it, since its size is known exactly. */
export const BOUNDS = {
  problem: { bytes: 16 << 10 },
  info: { bytes: 64 << 10 },
  statements: { bytes: 64 << 10 },
  // A replica lists a dataset's whole history, in about 175 bytes and 8 values for each version.
  listing: { bytes: 64 << 20, values: 1 << 22 },
  // The longest names of the most columns take just over 1 MiB.
  header: { bytes: 2 << 20 },
} satisfies Record<string, Bound>;

const COMMA = 0x2c;
const OPEN_ARRAY = 0x5b;
const OPEN_OBJECT = 0x7b;

/** The body of `response`, or as soon as it passes its `bound`, words for what it passed. */
export async function readWithin(response: Response, bound: Bound): Promise<Bytes | string> {
  // React Native's replies have no stream, and those of some libraries have one of another kind.
  const stream: Partial<ReadableStream<Uint8Array>> | null = response.body;
  // Such a reply cannot be cut off, so it is refused unread if it declares too many bytes.
  const declared = Number(response.headers.get("content-length"));
  if (!stream?.getReader && declared > bound.bytes) return `${bound.bytes} bytes`;
  const reader = stream?.getReader?.() ?? wholeReader(response);
  // One buffer takes all parts, since a list of one-byte parts would be many times their size.
  let body = new Uint8Array();
  let size = 0;
  let values = 0;
  for (;;) {
    const { value: part } = await reader.read();
    if (!part) break;
    const end = size + part.length;
    if (end > bound.bytes) return `${bound.bytes} bytes`;
    if (bound.values) {
      values += countValues(part);
      if (values > bound.values) return `${bound.values} JSON values`;
    }
    if (end > body.length) {
      const larger = new Uint8Array(Math.min(2 * end, bound.bytes));
      larger.set(body);
      body = larger;
    }
    body.set(part, size);
    size = end;
  }
  return body.subarray(0, size);
}

/** Reads a body that has no stream as one part. */
function wholeReader(response: Response): { read(): Promise<{ value?: Uint8Array }> } {
  let isRead = false;
  return {
    async read() {
      if (isRead) return {};
      isRead = true;
      return { value: new Uint8Array(await response.arrayBuffer()) };
    },
  };
}

function countValues(part: Uint8Array): number {
  let count = 0;
  for (let place = 0; place < part.length; place++) {
    const byte = part[place];
    if (byte === COMMA || byte === OPEN_ARRAY || byte === OPEN_OBJECT) count++;
  }
  return count;
}
