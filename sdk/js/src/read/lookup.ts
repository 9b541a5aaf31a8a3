// One lookup of any number of keys: from keys to buckets, through the retrieval and its check, to
// values. Whatever is wrong with a key, the same requests go out, and only then comes the error.

import { BlindsumError, demand } from "../error.js";
import { anyBits } from "../formats/bytes.js";
import type { Header } from "../formats/header.js";
import { provenContent } from "../formats/proof.js";
import type { Invalid } from "../rules/grammar.js";
import { drawBatches } from "../scheme/batch.js";
import { EMPTY } from "../scheme/matching.js";
import type { Shape } from "../scheme/shape.js";
import type { Outcome } from "../types.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { withinWait } from "../wait.js";
import type { MakeMatcher, Match, Proven } from "./matcher.js";
import { fillValues, type Hit } from "./results.js";
import { Retrieval, type Wanted } from "./retrieval.js";
import { chooseRoster } from "./roster.js";

/** The parts of the two waits, in milliseconds. They allow for code that is not yet compiled. */
const TIME_TO_START = 10;
const TIME_FOR_A_ROW = 0.05;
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
  /** If so, each key gets its rule or its error. If not, one invalid key fails them all. */
  explains: boolean;
}

export async function lookUp(
  agreement: Agreement,
  makeMatcher: MakeMatcher,
  question: Question,
  warn: Warn,
): Promise<Outcome[]> {
  const { header } = agreement;
  const { levels } = header;
  const { keys, padTo } = question;
  // No keys are padded like one, or silence would show that there were none.
  const padded = Math.max(1, Math.ceil(keys.length / padTo)) * padTo;
  const asked = padded * (levels?.rows ?? 1);
  const roster = chooseRoster(agreement, asked, warn);
  const { shape } = roster.pace;
  const sums = shape.units * shape.rowsInUnit * shape.sumsInRow;
  demand(
    sums * (header.fileBytes + OVERHEAD_BYTES) <= MOST_HELD_BYTES,
    "the answers would take over 1 GiB; give fewer keys at a time, or a lower padTo",
  );

  const matcher = makeMatcher(padded, question.wantsValues || question.explains);
  const refusal = await matcher.unseal?.(agreement, keys, warn);
  if (refusal) {
    matcher.wipe();
    throw new BlindsumError(...refusal);
  }
  const [buckets, wanted] = await withinWait(timeToHash(shape, asked) + matcher.timeToHash, () => {
    const needed = matcher.hash(keys);
    return [needed, wantedFor(shape, needed)] as const;
  });

  const retrieval = new Retrieval(agreement, roster, wanted, warn);
  try {
    await retrieval.walk();
    const proven = check(header, wanted, retrieval);
    const wait = timeToSearch(shape, asked) + matcher.timeToSearch;
    const [results, hits] = await withinWait(wait, () => {
      const matches = matcher.search(proven);
      demandRead(buckets, proven);
      return resultsOf(question, matches);
    });
    if (question.wantsValues) fillValues(hits, header.columns);
    return results;
  } finally {
    matcher.wipe();
    for (const secret of [wanted.slots, ...retrieval.files]) secret.fill(0);
  }
}

function timeToHash({ header, dealing }: Shape, asked: number): number {
  const batchTime = TIME_FOR_A_BATCH + header.buckets * TIME_FOR_A_BUCKET;
  return TIME_TO_START + asked * TIME_FOR_A_ROW + (dealing?.batches ?? 0) * batchTime;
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

/** A bucket that was left out of its batch must not pass for an empty one. */
function demandRead(buckets: number[], proven: Proven[]): void {
  const read = new Set(proven.map(([bucket]) => bucket));
  if (buckets.every((bucket) => read.has(bucket))) return;
  throw new BlindsumError("unmatched", "a batch did not fit; ask again later");
}

/** A result for each key, with no values yet, and those of the keys that have values to decode. */
function resultsOf({ keys, explains }: Question, matches: (Match | Invalid)[]): [Outcome[], Hit[]] {
  const hits: Hit[] = [];
  const results = matches.map((match, place) => {
    const key = keys[place] as string;
    if (typeof match === "string") {
      demand(explains, `a key ${match}`);
      return { key, error: `the key ${match}` };
    }
    const { entry, rule } = match;
    const result = {
      key,
      found: entry !== undefined,
      values: [],
      ...(explains && rule !== undefined && { rule }),
      ...(explains && entry?.isUnreadable && { unreadable: true as const }),
    };
    if (entry && entry.count > 0) hits.push([entry, result]);
    return result;
  });
  return [results, hits];
}
