// What went wrong with one replica, and the error that several such failures add up to.

import { BlindsumError, type ErrorCode } from "../error.js";

const LONGEST_REASON = 500;

export class Failure extends Error {
  /** The replica's address. */
  readonly url: string;
  /** The code of the replica's problem document, if it sent one. */
  readonly code: unknown;

  /** `reason` may quote the replica, so it is cut short and kept from steering a terminal. */
  constructor(url: string, reason: string, code?: unknown) {
    super(`${url}: ${reason.slice(0, LONGEST_REASON).replace(/[\p{Cc}\p{Cf}]/gu, " ")}`);
    this.url = url;
    this.code = code;
  }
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
  return new BlindsumError(code, [fact, ...failures.map(({ message }) => message)].join("\n"));
}
