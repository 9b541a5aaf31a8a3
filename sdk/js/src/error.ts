// Errors, sorted by cause. No message holds a key, a value or a token.

/** Why something failed. Later releases may add codes. */
export type ErrorCode =
  /** An argument, a key or a setting is wrong, or the dataset is not records. */
  | "usage"
  /** Two addresses lead to one replica. */
  | "same-replica"
  /** Too few replicas accept their token, or the lack of one, or the token may not unseal. */
  | "unauthorized"
  /** A lookup in sealed records would pass the token's quota. The message says when it renews. */
  | "quota"
  /** No replica has the dataset. */
  | "unknown-dataset"
  /** No replica has the version, or has it any longer. */
  | "unknown-version"
  /** Fewer than two replicas can serve one version, or none can unseal it. */
  | "unavailable"
  /** The publisher's statement is missing, has expired, or is older than one seen before. */
  | "untrusted"
  /** A following handle has been behind for longer than its `maxLag`. */
  | "stale"
  /** The answers or the proof of an unsealing failed their check, so a replica lied or is damaged. */
  | "unverified"
  /** A batch did not fit its groups, which happens less than once in 2^40. */
  | "unmatched"
  /** The `storage` option failed, or holds something else than was put there. */
  | "storage";

/** Every failure of this package. The message says what happened, and then the remedy. */
export class BlindsumError extends Error {
  override readonly name = "BlindsumError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Throws a usage error unless `condition` holds. */
export function demand(condition: unknown, message: string): asserts condition {
  if (!condition) throw new BlindsumError("usage", message);
}

/** Refuses options that are not `known`: a misspelt `publisher` must not turn its check off. */
export function demandOptions(options: unknown, known: string[]): void {
  const isKnown = (name: string): boolean => known.includes(name);
  const fits = typeof options === "object" && options && Object.keys(options).every(isKnown);
  demand(fits, `unknown option; give an object with any of ${known.join(", ")}`);
}
