// One lookup of any number of keys: from keys to buckets, through the retrieval and its check, to
// values. Whatever is wrong with a key, the same requests go out, and only then comes the error.

import { BlindsumError, demand } from "../error.js";
import { search } from "../formats/bucket.js";
import { anyBits } from "../formats/bytes.js";
import type { Header } from "../formats/header.js";
import { bucketOf, fingerprint, isKey } from "../formats/key.js";
import { provenContent } from "../formats/proof.js";
import { drawBatches } from "../scheme/batch.js";
import { EMPTY } from "../scheme/matching.js";
import { chooseShape, type Shape, shardFiles } from "../scheme/shape.js";
import type { Lookup } from "../types.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { withinWait } from "../wait.js";
import { Retrieval, type Wanted } from "./retrieval.js";

/** The parts of the wait, in milliseconds. They allow for code that is not yet compiled. */
const TIME_TO_START = 10;
const TIME_FOR_A_KEY = 0.05;
const TIME_FOR_A_BATCH = 100;
const TIME_FOR_A_BUCKET = 0.0005;

/** All results wait in memory for their check, each with some bytes of overhead. */
const MOST_HELD_BYTES = 1 << 30;
const OVERHEAD_BYTES = 128;

export async function lookUp(
  agreement: Agreement,
  keys: unknown[],
  padTo: number,
  warn: Warn,
): Promise<Lookup[]> {
  const { header } = agreement;
  // No keys are padded like one, or silence would show that there were none.
  const asked = Math.max(1, Math.ceil(keys.length / padTo)) * padTo;
  const shape = shapeFor(agreement, asked);
  const sums = shape.units * shape.rowsInUnit * shape.sumsInRow;
  demand(
    sums * (header.fileBytes + OVERHEAD_BYTES) <= MOST_HELD_BYTES,
    "the answers would take over 1 GiB; give fewer keys at a time, or a lower padTo",
  );

  const batchTime = TIME_FOR_A_BATCH + header.buckets * TIME_FOR_A_BUCKET;
  const wait = TIME_TO_START + asked * TIME_FOR_A_KEY + (shape.dealing?.batches ?? 0) * batchTime;
  const [fingerprints, wanted] = await withinWait(wait, () => {
    const hashed = keys.map((key) => fingerprint(header, isKey(key) ? key : ""));
    const buckets = hashed.map((one) => bucketOf(header, one));
    return [hashed, wantedFor(shape, buckets)] as const;
  });

  const retrieval = new Retrieval(agreement, shape, wanted, warn);
  try {
    await retrieval.walk();
    const contents = check(header, wanted, retrieval);
    return keys.map((key, place) => {
      demand(isKey(key), "a key is not well-formed text; give a string with no lone surrogate");
      const content = contents.get(bucketOf(header, fingerprints[place]));
      if (!content) throw new BlindsumError("unmatched", "a batch did not fit; ask again later");
      const values = search(header, content, fingerprints[place]);
      return { key, found: values !== undefined, values: values ?? [] };
    });
  } finally {
    for (const secret of [wanted.slots, ...fingerprints, ...retrieval.files]) secret.fill(0);
  }
}

function shapeFor({ header, holders }: Agreement, keys: number): Shape {
  const allCan = (ability: string): boolean =>
    holders.every(({ abilities }) => abilities.includes(ability));
  const smallest = Math.min(...holders.map(({ shardBytes }) => shardBytes));
  const files = allCan("shards") ? shardFiles(header, smallest) : header.buckets;
  const base = { header, replicas: holders.length, shardFiles: files };
  return chooseShape(base, keys, allCan("split"));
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
function check(header: Header, { slots }: Wanted, retrieval: Retrieval): Map<number, Uint8Array> {
  const contents = new Map<number, Uint8Array>();
  let isSound = retrieval.zeroPastEnd;
  for (const [slot, file] of retrieval.files.entries()) {
    const bucket = slots[slot];
    if (bucket === EMPTY) {
      if (anyBits(file) !== 0) isSound = false;
    } else {
      const content = provenContent(header, bucket, file);
      if (content) contents.set(bucket, content);
      else isSound = false;
    }
  }
  if (isSound) return contents;
  const message =
    "the answers failed their check, so a replica lied or is damaged; tell the operators";
  throw new BlindsumError("unverified", message);
}
