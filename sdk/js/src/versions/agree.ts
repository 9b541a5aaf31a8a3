// Settles on the version that a reader uses, and fetches its header.

import { blake3 } from "@noble/hashes/blake3.js";

import { BlindsumError, demand } from "../error.js";
import { bytesToHex } from "../formats/bytes.js";
import { type Header, parseHeader } from "../formats/header.js";
import { type Failure, record, tooFew } from "../transport/failure.js";
import type { Link } from "../transport/link.js";
import { BOUNDS } from "../transport/replies.js";
import { type Claim, survey } from "./survey.js";

/** One replica alone could have made a version up, and would learn the key. */
export const QUORUM = 2;

export type Warn = (message: string) => void;

/** A version, and the replicas that will serve it. */
export interface Agreement {
  dataset: string;
  version: string;
  header: Header;
  holders: Claim[];
}

/** Opens `pinned`, or else the newest version that two replicas hold. */
export async function agree(
  links: Link[],
  dataset: string,
  pinned: string | undefined,
  warn: Warn,
): Promise<Agreement> {
  const [claims, failures] = await survey(links, dataset);
  if (claims.length < QUORUM) throw tooFew(failures);
  if (claims.every(({ versions }) => versions.size === 0)) {
    const message = `no replica has the dataset ${dataset}; see blindsum ls`;
    throw new BlindsumError("unknown-dataset", message);
  }
  const version = pinned ?? newest(claims) ?? "";
  const holders = claims.filter(({ versions }) => versions.has(version));
  if (pinned && holders.length === 0) {
    const message = `no replica has version ${pinned}; see blindsum status`;
    throw new BlindsumError("unknown-version", message);
  }

  const ahead: Failure[] = [];
  for (const { link, versions } of claims) {
    const [latest = "none"] = versions.keys();
    const standing = link.failure(
      `its newest version is ${latest.slice(0, 12)}; run blindsum sync`,
    );
    if (!versions.has(version)) failures.push(standing);
    else if (!pinned && latest !== version) ahead.push(standing);
  }
  if (holders.length < QUORUM) throw tooFew(failures);
  for (const { message } of failures) warn(`left out ${message}`);
  for (const { message } of ahead) warn(`using version ${version.slice(0, 12)} of ${message}`);

  const isRecords = holders.some(({ versions }) => versions.get(version)?.isRecords);
  demand(isRecords, `${dataset} is not records; publish it with --records`);
  return { dataset, version, holders, header: await fetchHeader(holders, dataset, version) };
}

/** The newest of the versions that two replicas hold, by the votes of those that hold both. */
function newest(claims: Pick<Claim, "versions">[]): string | undefined {
  const isShared = (version: string): boolean =>
    claims.filter(({ versions }) => versions.has(version)).length >= QUORUM;
  const candidates = claims
    .flatMap(({ versions }) => [...versions])
    .filter(([version]) => isShared(version));
  // A tied vote goes to the version that some replica lists first, and then to the lower id.
  candidates.sort(([a, one], [b, other]) => one.age - other.age || (a < b ? -1 : 1));

  let best: string | undefined;
  for (const [next] of candidates) {
    best ??= next;
    let votes = 0;
    for (const { versions } of claims) {
      const holder = versions.get(best);
      const challenger = versions.get(next);
      if (holder && challenger) votes += Math.sign(holder.age - challenger.age);
    }
    if (votes > 0) best = next;
  }
  return best;
}

async function fetchHeader(holders: Claim[], dataset: string, version: string): Promise<Header> {
  const failures: Failure[] = [];
  for (const { link } of holders) {
    try {
      const bytes = await link.bytes(`/datasets/${dataset}/versions/${version}`, BOUNDS.header);
      const header = bytesToHex(blake3(bytes)) === version && parseHeader(bytes);
      if (header) return header;
      failures.push(link.failure("sent a false or unknown header; tell its operator"));
    } catch (thrown) {
      record(failures, thrown);
    }
  }
  throw tooFew(failures);
}
