// What went wrong with one replica, and the error that several such failures add up to.

import { BlindsumError, type ErrorCode } from "../error.js";
import { members } from "../formats/json.js";

const LONGEST_REASON = 500;

/** A chain of causes is followed no further than this, since it may be a loop. */
const MOST_CAUSES = 8;

export class Failure extends Error {
  /** The replica's address. */
  readonly url: string;
  /** The code of the replica's problem document, if it sent one. */
  readonly code: unknown;

  /** `reason` may quote the replica, so it is cut short and kept from steering a terminal. */
  constructor(url: string, reason: string, code?: unknown, cause?: unknown) {
    const words = reason.slice(0, LONGEST_REASON).replace(/[\p{Cc}\p{Cf}]/gu, " ");
    super(`${url}: ${words}`, { cause });
    this.url = url;
    this.code = code;
  }
}

/** Words for what `fetch` threw. Node says only "fetch failed", and keeps the reason in a cause. */
export function innermostReason(thrown: unknown): string {
  let reason = "no reason given";
  let error = thrown;
  for (let depth = 0; error && depth < MOST_CAUSES; depth++) {
    // Where a host has several addresses and all fail, the error has a code and no message.
    const { message, code, cause } = members(error);
    const texts = [error, message, code].filter((text) => typeof text === "string");
    reason = texts.find((text) => text !== "") ?? reason;
    error = cause;
  }
  return reason;
}

/** Puts what a replica's request threw among the `failures`. Anything else is no replica's fault. */
export function record(failures: Failure[], thrown: unknown): void {
  if (!(thrown instanceof Failure)) throw thrown;
  failures.push(thrown);
}

/** The error for when `failures` have left fewer than two replicas. */
export function tooFew(failures: Failure[]): BlindsumError {
  const allAre = (...codes: unknown[]): boolean =>
    failures.every(({ code }) => codes.includes(code));
  let code: ErrorCode = "unavailable";
  let fact = "a lookup needs two replicas that serve one version";
  if (allAre("unauthorized", "forbidden")) {
    code = "unauthorized";
    fact = "too few replicas admit this reader; give each as { url, token }";
  } else if (allAre("unknown-version", "unknown-dataset")) {
    code = "unknown-version";
    fact = "the version is gone; open the records again";
  }
  const lines = [fact, ...failures.map(({ message }) => message)];
  const cause = failures.find((failure) => failure.cause)?.cause;
  return new BlindsumError(code, lines.join("\n"), cause ? { cause } : {});
}
