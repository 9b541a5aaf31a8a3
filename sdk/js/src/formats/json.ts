// Reads JSON that is known to be short.

import { toText } from "./bytes.js";

/** The value in `bytes`, or undefined if they are not JSON. */
export function parseJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(toText(bytes) ?? "");
  } catch {
    return undefined;
  }
}

/** The members of some JSON. Whatever is not an object has none. */
export function members(json: unknown): Partial<Record<string, unknown>> {
  return Object(json) as Record<string, unknown>;
}
