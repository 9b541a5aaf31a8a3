// HTTP to one replica, with retries, and bounds on time and size.

import { type Bytes, joined, toText } from "../formats/bytes.js";
import { randomBytes } from "../scheme/random.js";
import type { ClientOptions } from "../types.js";
import { sleep } from "../wait.js";
import type { Address } from "./addresses.js";
import { Failure } from "./failure.js";

const BINARY = "application/octet-stream";
const SMALL_REPLY_BYTES = 64 << 10;

/** The most milliseconds for a request that costs a replica next to nothing. */
const BRIEF = 10_000;

/** The statuses by which a replica, or a proxy before it, asks for time. */
const BUSY = [429, 502, 503, 504];

/** How often a request is sent again after its connection failed. */
const MOST_BREAKS = 3;
const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 5000;

/** A redirect could lead to another replica, and the rest would tell this one about the reader. */
const DISCREET: RequestInit = {
  credentials: "omit",
  referrerPolicy: "no-referrer",
  redirect: "manual",
  cache: "no-store",
};

/** The members of some JSON. Whatever is not an object has none. */
export function members(json: unknown): Partial<Record<string, unknown>> {
  return Object(json) as Record<string, unknown>;
}

function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(toText(bytes) ?? "");
  } catch {
    return undefined;
  }
}

export class Link {
  readonly url: string;
  readonly #token: string | undefined;
  readonly #timeout: number;
  readonly #fetch: ClientOptions["fetch"];

  constructor({ url, token }: Address, timeout: number, send: ClientOptions["fetch"]) {
    this.url = url;
    this.#token = token;
    this.#timeout = timeout;
    this.#fetch = send;
  }

  failure(reason: string, code?: unknown): Failure {
    return new Failure(this.url, reason, code);
  }

  /** The failure for a reply that makes no sense. */
  nonsense(): Failure {
    return this.failure("does not reply as a Blindsum replica; check the address");
  }

  /** The reply to a GET, or undefined if it is not JSON. */
  async json(path: string, limit = SMALL_REPLY_BYTES): Promise<unknown> {
    return parseJson(await this.#send(path, { accept: "application/json" }, limit));
  }

  bytes(path: string, limit: number): Promise<Bytes> {
    return this.#send(path, { accept: BINARY }, limit);
  }

  /** The answer to `query`, which must have exactly `size` bytes. */
  async answer(query: Bytes, route: string, size: number): Promise<Bytes> {
    const headers = { accept: BINARY, "content-type": BINARY, "blindsum-route": route };
    const answer = await this.#send("/answer", headers, size, query);
    if (answer.length !== size) throw this.nonsense();
    return answer;
  }

  /** Every retry is the same bytes to the same replica, so it shows that replica nothing new. */
  async #send(
    path: string,
    headers: Record<string, string>,
    limit: number,
    body?: Bytes,
  ): Promise<Bytes> {
    if (this.#token) headers.authorization = `Bearer ${this.#token}`;
    const timeout = body ? this.#timeout : Math.min(this.#timeout, BRIEF);
    const deadline = performance.now() + timeout;
    const signal = AbortSignal.timeout(timeout);
    const init = { ...DISCREET, method: body ? "POST" : "GET", headers, body, signal };
    const send = this.#fetch ?? fetch;
    let breaks = 0;
    for (let backoff = FIRST_PAUSE; ; backoff = Math.min(2 * backoff, LONGEST_PAUSE)) {
      let pause = backoff * (0.75 + randomBytes(1)[0] / 512);
      let failure;
      try {
        const response = await send(this.url + path, init);
        if (response.ok) return await this.#read(response, limit);
        failure = await this.#refusal(response);
        if (!BUSY.includes(response.status)) throw failure;
        pause = Math.max(pause, 1000 * Number(response.headers.get("retry-after")) || 0);
      } catch (thrown) {
        if (thrown instanceof Failure) throw thrown;
        if (signal.aborted) throw this.failure(`no reply in ${timeout} ms; try again later`);
        // A browser does not say whether the connection failed or the origin was refused.
        failure = this.failure(
          "cannot be reached; check its address and certificate, and for a page, serve --allow-origin",
        );
        if (++breaks > MOST_BREAKS) throw failure;
      }
      if (performance.now() + pause >= deadline) throw failure;
      await sleep(pause);
    }
  }

  async #refusal(response: Response): Promise<Failure> {
    const { code, detail } = members(parseJson(await this.#read(response, SMALL_REPLY_BYTES)));
    // In a browser, a redirect that is not followed has the status 0.
    if (response.status < 400) return this.failure("redirects; give its new address");
    if (typeof detail === "string") return this.failure(detail, code);
    return this.failure(`replied ${response.status}; check the address`);
  }

  async #read(response: Response, limit: number): Promise<Bytes> {
    const reader = response.body?.getReader();
    const parts: Bytes[] = [];
    let size = 0;
    while (reader) {
      const { done, value } = await reader.read();
      if (done) break;
      size += value.length;
      if (size > limit) {
        await reader.cancel();
        throw this.failure(`sent more than ${limit} bytes; check the address`);
      }
      parts.push(value);
    }
    return joined(parts);
  }
}
