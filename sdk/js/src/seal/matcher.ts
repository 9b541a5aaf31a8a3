// Matches keys against sealed records.
//
// Each key has one input for each row: itself, or with a key type its ancestor at each level. The
// publisher's replica turns every input into a secret, which names a bucket and the entries in it,
// and decrypts them. Only the entry that decides a key is opened, within the wait of the search.

import type { Found } from "../formats/bucket.js";
import { joined, utf8ToBytes } from "../formats/bytes.js";
import { byBucket, type Entries } from "../formats/entries.js";
import type { Header } from "../formats/header.js";
import { bucketOf, isKey, normalized, trimmed } from "../formats/key.js";
import { EXACT_KEYS, levelsAbove } from "../formats/levels.js";
import { ANCHOR_CODE, decide, timeToSpell } from "../read/decision.js";
import { type Match, type Matcher, NOT_TEXT } from "../read/matcher.js";
import { ancestor, type Grammar, type Invalid, type Path, prefixed } from "../rules/grammar.js";
import { withinWait } from "../wait.js";
import { anchorOf, fingerprintOf, open } from "./entry.js";
import { SECRET_BYTES, unseal } from "./unseal.js";

const MOST_INPUT_BYTES = 16 << 10;

/** The parts of the waits, in milliseconds. */
const TIME_TO_START = 10;
const TIME_FOR_AN_INPUT = 0.05;
const TIME_FOR_A_FINGERPRINT = 0.02;
const TIME_TO_OPEN_AN_ENTRY = 0.2;
const TIME_TO_OPEN_A_BYTE = 0.0004;

/** The first hit of a program also builds the tables of AES, and runs code that is not yet compiled. */
const TIME_FOR_A_FIRST_HIT = 30;

/** A valid key. An exact one has no path, and no input either if it is too long to be listed. */
interface Subject {
  path?: Path;
  inputs: Uint8Array[];
}

/** A matcher for a number of `keys` that includes the padding. Unless it `opens`, a hit has no values. */
export function sealedMatcher(
  header: Header,
  seal: Uint8Array,
  grammar: Grammar | undefined,
  keys: number,
  opens: boolean,
): Matcher {
  const { levels } = header;
  const rows = levels?.rows ?? 1;
  const asked = keys * rows;
  const secrets = new Uint8Array(asked * SECRET_BYTES);
  // An entry is opened once, however many keys it decides.
  const opened = new Map<string, Found>();
  let subjects: (Subject | Invalid)[] = [];

  const secretAt = (place: number, row: number): Uint8Array => {
    const start = (place * rows + row) * SECRET_BYTES;
    return secrets.subarray(start, start + SECRET_BYTES);
  };

  const layOut = (given: unknown[]): (Uint8Array | undefined)[] => {
    subjects = given.map((key) => subjectOf(header, grammar, key));
    const inputs = Array<Uint8Array | undefined>(asked).fill(undefined);
    for (const [place, subject] of subjects.entries()) {
      for (const [row, input] of inputsOf(subject).entries()) inputs[place * rows + row] = input;
    }
    return inputs;
  };

  /** Looks for the entry of a kind, for the key at `place` and the level of this `row`. */
  const finder = (buckets: Map<number, Entries>, place: number, row: number) => {
    const secret = secretAt(place, row);
    const anchor = anchorOf(secret);
    const bucket = bucketOf(header, anchor);
    return (kind: number): (() => Found) | undefined => {
      const sealed = buckets.get(bucket)?.find(fingerprintOf(secret, kind, anchor));
      if (!sealed) return undefined;
      return () => {
        if (!opens || !header.hasValues) return { ...sealed, count: 0 };
        const name = `${bucket} ${sealed.start}`;
        const entry = opened.get(name) ?? open(sealed, secret, kind, header.columns.length);
        opened.set(name, entry);
        return entry;
      };
    };
  };

  const match = (buckets: Map<number, Entries>, subject: Subject, place: number): Match => {
    const { path, inputs } = subject;
    if (!(levels && grammar && path)) {
      return { entry: inputs.length > 0 ? finder(buckets, place, 0)(ANCHOR_CODE)?.() : undefined };
    }
    const depths = levelsAbove(levels, path);
    const { entry, rule } = decide(grammar, path, depths, ({ depth }) =>
      finder(buckets, place, depths.indexOf(depth)),
    );
    return { entry: entry?.(), rule };
  };

  const fingerprints = asked * (1 + (grammar?.kinds.length ?? 1));
  return {
    timeToHash: asked * TIME_FOR_A_FINGERPRINT,
    timeToSearch: fingerprints * TIME_FOR_A_FINGERPRINT + (opens ? timeToOpen(header, keys) : 0),
    async unseal(agreement, given, warn) {
      const wait = (grammar ? timeToSpell(keys) : TIME_TO_START) + asked * TIME_FOR_AN_INPUT;
      const inputs = await withinWait(wait, () => layOut(given));
      return unseal(agreement, seal, inputs, secrets, warn);
    },
    hash: () =>
      subjects.flatMap((subject, place) =>
        inputsOf(subject).map((_, row) => bucketOf(header, anchorOf(secretAt(place, row)))),
      ),
    search(proven) {
      const buckets = byBucket(proven, header.hasValues);
      return subjects.map((subject, place) =>
        typeof subject === "string" ? subject : match(buckets, subject, place),
      );
    },
    wipe() {
      secrets.fill(0);
      for (const { content } of opened.values()) content?.fill(0);
      for (const subject of subjects) {
        if (typeof subject !== "string") subject.path?.content.fill(0);
        for (const input of inputsOf(subject)) input.fill(0);
      }
    },
  };
}

function subjectOf(header: Header, grammar: Grammar | undefined, key: unknown): Subject | Invalid {
  if (!isKey(key)) return NOT_TEXT;
  const { levels } = header;
  if (!(levels && grammar)) {
    const input = joined([Uint8Array.of(EXACT_KEYS), utf8ToBytes(normalized(header, key))]);
    return { inputs: input.length <= MOST_INPUT_BYTES ? [input] : [] };
  }
  const path = grammar.read(trimmed(key));
  if (typeof path === "string") return path;
  const inputAt = (level: number): Uint8Array =>
    prefixed(levels.code, ancestor(grammar, path, level));
  return { path, inputs: levelsAbove(levels, path).map(inputAt) };
}

function inputsOf(subject: Subject | Invalid): Uint8Array[] {
  return typeof subject === "string" ? [] : subject.inputs;
}

/** It allows for every key to be a hit, whose entry fills the longest bucket with the shortest cells. */
function timeToOpen(header: Header, keys: number): number {
  if (!header.hasValues) return 0;
  const bytes = Math.min(keys, header.buckets) * (header.fileBytes - header.proofBytes);
  return TIME_FOR_A_FIRST_HIT + keys * TIME_TO_OPEN_AN_ENTRY + bytes * TIME_TO_OPEN_A_BYTE;
}
