// Turns what a search found into values, unless they would end the program for lack of memory.

import { demand } from "../error.js";
import type { Found } from "../formats/bucket.js";
import { decodedBytes, decodeValues } from "../formats/values.js";
import type { Lookup } from "../types.js";

/** The heap of a page, which cannot ask for its size. */
const USUAL_HEAP_BYTES = 2 ** 32;
const SHARE_OF_HEAP = 0.75;

/** A key that was found, and its result, which has no values yet. */
export type Hit = [entry: Found, result: Lookup];

interface NodeGlobals {
  process?: {
    getBuiltinModule?(name: "v8"): { getHeapStatistics(): { heap_size_limit: number } } | undefined;
  };
}

// This is asked once, at the start, so that no lookup spends time on it.
const v8 = (globalThis as NodeGlobals).process?.getBuiltinModule?.("v8");
const HEAP_BYTES = v8?.getHeapStatistics().heap_size_limit ?? USUAL_HEAP_BYTES;

export function fillValues(hits: Hit[], columns: string[]): void {
  const found = hits.map(([entry]) => entry);
  demand(
    decodedBytes(found, columns) <= SHARE_OF_HEAP * HEAP_BYTES,
    "the values would not fit in memory; use has, fewer keys, or a higher --max-old-space-size",
  );
  for (const [entry, result] of hits) result.values = decodeValues(entry, columns);
}
