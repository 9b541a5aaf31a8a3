// HTTP to one replica, with retries, and bounds on time and size.

import type { Bytes } from "../formats/bytes.js";
import { members, parseJson } from "../formats/json.js";
import { randomBytes } from "../scheme/random.js";
import type { ClientOptions } from "../types.js";
import { sleep } from "../wait.js";
import type { Address } from "./addresses.js";
import { Failure, innermostReason } from "./failure.js";
import { type Bound, BOUNDS, readWithin } from "./replies.js";

const BINARY = "application/octet-stream";
const JSON_TYPE = "application/json";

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
};

/**
 * No cache may serve a GET, or a reader could be held at an old version. None ever serves a POST,
 * and Chromium repeats the preflight of any request that bypasses its cache.
 */
const GET: RequestInit = { method: "GET", cache: "no-store" };
const POST: RequestInit = { method: "POST" };

/**
 * The replies to requests that are of use only together. If one fails, the others are aborted, and
 * so are all if an `outer` group is abandoned.
 */
export async function together<T extends unknown[] | []>(
  ask: (abandoned: AbortSignal) => T,
  outer?: AbortSignal,
): Promise<{ [Place in keyof T]: Awaited<T[Place]> }> {
  const controller = new AbortController();
  outer?.addEventListener("abort", () => {
    controller.abort();
  });
  try {
    return await Promise.all(ask(controller.signal));
  } finally {
    controller.abort();
  }
}

interface Message {
  path: string;
  headers: Record<string, string>;
  body?: Bytes;
  /** The most that the reply may hold. */
  bound: Bound;
  abandoned?: AbortSignal;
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

  /** The reply to a GET that asks for JSON, not yet parsed. */
  json(path: string, bound: Bound, abandoned?: AbortSignal): Promise<Bytes> {
    return this.#send({ path, headers: { accept: JSON_TYPE }, bound, abandoned });
  }

  bytes(path: string, bound: Bound): Promise<Bytes> {
    return this.#send({ path, headers: { accept: BINARY }, bound });
  }

  /** The reply to `body`, which must have exactly `size` bytes. A query has a `route`. */
  async post(path: string, body: Bytes, size: number, route?: string): Promise<Bytes> {
    const headers = {
      accept: BINARY,
      "content-type": BINARY,
      ...(route && { "blindsum-route": route }),
    };
    const reply = await this.#send({ path, headers, body, bound: { bytes: size } });
    if (reply.length !== size) throw this.nonsense();
    return reply;
  }

  /** Every retry is the same bytes to the same replica, so it shows that replica nothing new. */
  async #send({ path, headers, body, bound, abandoned }: Message): Promise<Bytes> {
    if (this.#token) headers.authorization = `Bearer ${this.#token}`;
    const timeout = body ? this.#timeout : Math.min(this.#timeout, BRIEF);
    const deadline = performance.now() + timeout;
    const init = { ...DISCREET, ...(body ? POST : GET), headers, body };
    const send = this.#fetch ?? fetch;
    let breaks = 0;
    for (let backoff = FIRST_PAUSE; ; backoff = Math.min(2 * backoff, LONGEST_PAUSE)) {
      let pause = backoff * (0.75 + randomBytes(1)[0] / 512);
      let failure;
      const attempt = new AbortController();
      const abort = (): void => {
        attempt.abort();
      };
      const timer = setTimeout(abort, deadline - performance.now());
      abandoned?.addEventListener("abort", abort);
      try {
        const response = await send(this.url + path, { ...init, signal: attempt.signal });
        if (response.ok) {
          const reply = await readWithin(response, bound);
          if (typeof reply !== "string") return reply;
          throw this.failure(`sent more than ${reply}; check the address`);
        }
        failure = await this.#refusal(response);
        // No retry renews a quota.
        if (!BUSY.includes(response.status) || failure.code === "quota") throw failure;
        pause = Math.max(pause, 1000 * Number(response.headers.get("retry-after")) || 0);
      } catch (thrown) {
        if (thrown instanceof Failure) throw thrown;
        if (attempt.signal.aborted) {
          throw this.failure(`no reply in ${timeout} ms; try again later`);
        }
        failure = this.#unreachable(thrown);
        if (++breaks > MOST_BREAKS) throw failure;
      } finally {
        // This ends whatever is left of the exchange, such as the rest of a reply that is too long.
        abort();
        clearTimeout(timer);
        abandoned?.removeEventListener("abort", abort);
      }
      if (performance.now() + pause >= deadline) throw failure;
      await sleep(pause);
      if (abandoned?.aborted) throw failure;
    }
  }

  #unreachable(thrown: unknown): Failure {
    let reason = innermostReason(thrown);
    // A stand-in for `fetch` may quote the request's headers.
    if (this.#token) reason = reason.replaceAll(this.#token, "TOKEN");
    // A browser does not say whether the connection failed or the origin was refused.
    const remedy = "check its address and certificate, and for a page, serve --allow-origin";
    return new Failure(this.url, `cannot be reached (${reason}); ${remedy}`, undefined, thrown);
  }

  async #refusal(response: Response): Promise<Failure> {
    // In a browser, a redirect that is not followed has the status 0.
    if (response.status < 400) return this.failure("redirects; give its new address");
    // A proxy's long error page is no problem document, but its status still counts.
    const problem = await readWithin(response, BOUNDS.problem);
    const { code, detail } = members(typeof problem === "string" ? null : parseJson(problem));
    if (typeof detail === "string") return this.failure(detail, code);
    return this.failure(`replied ${response.status}; check the address`);
  }
}
