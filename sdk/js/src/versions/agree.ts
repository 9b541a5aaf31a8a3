// Settles on the version that a reader uses, and fetches its header.

import { blake3 } from "@noble/hashes/blake3.js";

import { BlindsumError, demand } from "../error.js";
import { bytesToHex } from "../formats/bytes.js";
import { type Header, parseHeader } from "../formats/header.js";
import type { Statement } from "../formats/statement.js";
import { type Failure, record, tooFew } from "../transport/failure.js";
import { BOUNDS } from "../transport/replies.js";
import { holdersOf, newest, QUORUM } from "./lists.js";
import { askAll, type Claim, type Survey, wholeList } from "./survey.js";

export type Warn = (message: string) => void;

/** A version, and the replicas that will serve it. */
export interface Agreement {
  dataset: string;
  version: string;
  header: Header;
  holders: Claim[];
  /** The statement by which it was chosen. */
  statement?: Statement;
}

/** Opens `pinned`, or else the newest version that two replicas hold. */
export async function agree(
  survey: Survey,
  dataset: string,
  pinned: string | undefined,
  warn: Warn,
  inUse?: Agreement,
): Promise<Agreement> {
  const { claims } = survey;
  const failures = [...survey.failures];
  if (claims.length < QUORUM) throw tooFew(failures);
  if (claims.every(({ versions }) => versions.size === 0)) {
    const message = `no replica has the dataset ${dataset}; see blindsum ls`;
    throw new BlindsumError("unknown-dataset", message);
  }
  const version = pinned ?? newest(claims) ?? "";
  const holders = holdersOf(claims, version);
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

  const header =
    inUse?.version === version ? inUse.header : await findHeader(holders, dataset, version);
  return { dataset, version, holders, header };
}

/** The header of `version`: one that came with the claims, or else one from its own route. */
async function findHeader(holders: Claim[], dataset: string, version: string): Promise<Header> {
  const parse = (bytes: Uint8Array): Header | undefined =>
    bytesToHex(blake3(bytes)) === version ? parseHeader(bytes) : undefined;
  for (const bytes of holders.flatMap(({ headers }) => headers)) {
    const header = parse(bytes);
    if (header) return header;
  }

  const failures: Failure[] = [];
  for (const { link } of holders) {
    try {
      const path = `/datasets/${dataset}/versions/${version}`;
      const header = parse(await link.bytes(path, BOUNDS.header));
      if (header) return header;
      failures.push(link.failure("sent a false or unknown header; tell its operator"));
    } catch (thrown) {
      record(failures, thrown);
    }
  }

  // A folder or a table has no header, and only whole lists give the kind of a version.
  const [lists] = await askAll(holders, ({ link }) => wholeList(link, dataset));
  const kinds = lists.flatMap((versions) => versions.get(version) ?? []);
  const mayBeRecords = kinds.length === 0 || kinds.some(({ isRecords }) => isRecords);
  demand(mayBeRecords, `${dataset} is not records; publish it with --records`);
  throw tooFew(failures);
}
