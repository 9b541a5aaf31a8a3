// One lookup of any number of keys: from keys to buckets, through the retrieval and its check, to
// values. Whatever is wrong with a key, the same requests go out, and only then comes the error.

import { BlindsumError, demand } from "../error.js";
import { Search, type Sought } from "../formats/bucket.js";
import { anyBits } from "../formats/bytes.js";
import type { Header } from "../formats/header.js";
import { FINGERPRINT_BYTES, fingerprint, isKey } from "../formats/key.js";
import { provenContent } from "../formats/proof.js";
import { drawBatches } from "../scheme/batch.js";
import { EMPTY } from "../scheme/matching.js";
import type { Shape } from "../scheme/shape.js";
import type { Lookup } from "../types.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { withinWait } from "../wait.js";
import { fillValues, type Hit } from "./results.js";
import { Retrieval, type Wanted } from "./retrieval.js";
import { chooseRoster } from "./roster.js";

/** The parts of the two waits, in milliseconds. They allow for code that is not yet compiled. */
const TIME_TO_START = 10;
const TIME_FOR_A_KEY = 0.05;
const TIME_FOR_A_BATCH = 100;
const TIME_FOR_A_BUCKET = 0.0005;
const TIME_FOR_A_RESULT = 0.005;
const TIME_TO_SEARCH_A_BYTE = 0.00002;

/** All results wait in memory for their check, each with some bytes of overhead. */
const MOST_HELD_BYTES = 1 << 30;
const OVERHEAD_BYTES = 128;

/** What a caller wants to know of its keys. */
export interface Question {
  keys: unknown[];
  padTo: number;
  /** If not, every result has an empty array of values, and nothing is decoded. */
  wantsValues: boolean;
}

/** A bucket that was read, with its content. */
type Proven = [bucket: number, content: Uint8Array];

export async function lookUp(
  agreement: Agreement,
  { keys, padTo, wantsValues }: Question,
  warn: Warn,
): Promise<Lookup[]> {
  const { header } = agreement;
  // No keys are padded like one, or silence would show that there were none.
  const asked = Math.max(1, Math.ceil(keys.length / padTo)) * padTo;
  const roster = chooseRoster(agreement, asked, warn);
  const { shape } = roster.pace;
  const sums = shape.units * shape.rowsInUnit * shape.sumsInRow;
  demand(
    sums * (header.fileBytes + OVERHEAD_BYTES) <= MOST_HELD_BYTES,
    "the answers would take over 1 GiB; give fewer keys at a time, or a lower padTo",
  );

  const search = new Search(header);
  // One array of a public size holds them all, so that zeroing it does not show their number.
  const fingerprints = new Uint8Array(asked * FINGERPRINT_BYTES);
  const [sought, wanted] = await withinWait(timeToHash(shape, asked), () => {
    const all = keys.map((key, place) => {
      const kept = fingerprints.subarray(
        place * FINGERPRINT_BYTES,
        (place + 1) * FINGERPRINT_BYTES,
      );
      const hashed = fingerprint(header, isKey(key) ? key : "");
      kept.set(hashed);
      hashed.fill(0);
      return search.seek(kept);
    });
    const buckets = all.map(({ bucket }) => bucket);
    return [all, wantedFor(shape, buckets)] as const;
  });

  const retrieval = new Retrieval(agreement, roster, wanted, warn);
  try {
    await retrieval.walk();
    const proven = check(header, wanted, retrieval);
    const [results, hits] = await withinWait(timeToSearch(shape, asked), () => {
      for (const [bucket, content] of proven) search.walk(bucket, content);
      return resultsOf(keys, sought, proven);
    });
    if (wantsValues) fillValues(hits, header.columns);
    return results;
  } finally {
    for (const secret of [wanted.slots, fingerprints, ...retrieval.files]) secret.fill(0);
  }
}

function timeToHash({ header, dealing }: Shape, asked: number): number {
  const batchTime = TIME_FOR_A_BATCH + header.buckets * TIME_FOR_A_BUCKET;
  return TIME_TO_START + asked * TIME_FOR_A_KEY + (dealing?.batches ?? 0) * batchTime;
}

/** It allows for every bucket to be the longest, and to be full of the shortest values. */
function timeToSearch({ header, dealing }: Shape, asked: number): number {
  const bytes = (dealing?.read ?? asked) * (header.fileBytes - header.proofBytes);
  return TIME_TO_START + asked * TIME_FOR_A_RESULT + bytes * TIME_TO_SEARCH_A_BYTE;
}

function wantedFor({ header, dealing, units }: Shape, buckets: number[]): Wanted {
  if (dealing) return drawBatches(dealing, header.buckets, buckets);
  // A function hides its bucket, so the padding can all ask for the first.
  const slots = new Int32Array(units);
  slots.set(buckets);
  return { slots, splits: [] };
}

/**
 * The content of each bucket that was read. Every slot is checked, padding and empty groups
 * included: otherwise a replica could spoil one, and learn of the keys from whether this fails.
 */
function check(header: Header, { slots }: Wanted, retrieval: Retrieval): Proven[] {
  const proven: Proven[] = [];
  let isSound = retrieval.zeroPastEnd;
  for (const [slot, file] of retrieval.files.entries()) {
    const bucket = slots[slot];
    if (bucket === EMPTY) {
      if (anyBits(file) !== 0) isSound = false;
    } else {
      const content = provenContent(header, bucket, file);
      if (content) proven.push([bucket, content]);
      else isSound = false;
    }
  }
  if (isSound) return proven;
  const message =
    "the answers failed their check, so a replica lied or is damaged; tell the operators";
  throw new BlindsumError("unverified", message);
}

/** A result for each key, with no values yet, and those of the keys that have values to decode. */
function resultsOf(keys: unknown[], sought: Sought[], proven: Proven[]): [Lookup[], Hit[]] {
  const read = new Set(proven.map(([bucket]) => bucket));
  const hits: Hit[] = [];
  const results = keys.map((key, place) => {
    demand(isKey(key), "a key is not well-formed text; give a string with no lone surrogate");
    const { bucket, content, count } = sought[place];
    if (!read.has(bucket)) {
      throw new BlindsumError("unmatched", "a batch did not fit; ask again later");
    }
    const result = { key, found: content !== undefined, values: [] };
    if (count > 0) hits.push([sought[place], result]);
    return result;
  });
  return [results, hits];
}
