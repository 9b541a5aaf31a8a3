// Asks the replicas what they are, and which versions of a dataset they hold.

import { HASH_PATTERN } from "../formats/bytes.js";
import { DEFAULT_LIMITS, type Limits } from "../scheme/shape.js";
import { sameReplica } from "../transport/addresses.js";
import { Failure, record } from "../transport/failure.js";
import { type Link, members } from "../transport/link.js";

const PROTOCOL = 1;
const LISTING_BYTES = 64 << 20;

/** What one replica says of itself and of one dataset. */
export interface Claim {
  link: Link;
  id: string;
  limits: Limits;
  abilities: unknown[];
  /** Infinity, unless it asks for shards. */
  shardBytes: number;
  /** Each version that it holds, newest first, with 0 as the age of that one. */
  versions: Map<string, { age: number; kind: unknown }>;
}

/** What each of the `links` replies to `ask`, in their order, and the failures of the rest. */
export async function askAll<T>(
  links: Link[],
  ask: (link: Link, place: number) => Promise<T>,
): Promise<[T[], Failure[]]> {
  const replies: T[] = [];
  const failures: Failure[] = [];
  for (const outcome of await Promise.allSettled(links.map(ask))) {
    if (outcome.status === "fulfilled") replies.push(outcome.value);
    else record(failures, outcome.reason);
  }
  return [replies, failures];
}

/** Turns a refusal with one of these `codes` into the reply `instead`. */
export function unless(codes: unknown[], instead: unknown): (thrown: unknown) => unknown {
  return (thrown) => {
    if (thrown instanceof Failure && codes.includes(thrown.code)) return instead;
    throw thrown;
  };
}

export async function survey(links: Link[], dataset: string): Promise<[Claim[], Failure[]]> {
  const [claims, failures] = await askAll(links, (link) => claimOf(link, dataset));
  for (const claim of claims) {
    const first = claims.find(({ id }) => id === claim.id) ?? claim;
    if (first !== claim) throw sameReplica(first.link.url, claim.link.url);
  }
  return [claims, failures];
}

async function claimOf(link: Link, dataset: string): Promise<Claim> {
  const replies = await Promise.all([
    link.json("/info"),
    link
      .json(`/datasets/${dataset}`, LISTING_BYTES)
      .catch(unless(["unknown-dataset"], { versions: [] })),
  ]);
  const [info, history] = replies.map(members);
  if (typeof info.replica !== "string" || !Array.isArray(history.versions)) throw link.nonsense();
  if (info.protocol !== PROTOCOL) throw link.failure("speaks another protocol; upgrade");

  const versions: Claim["versions"] = new Map();
  for (const { version, kind } of history.versions.map(members)) {
    if (typeof version !== "string" || !HASH_PATTERN.test(version)) throw link.nonsense();
    if (!versions.has(version)) versions.set(version, { age: versions.size, kind });
  }
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    limits[name] = countOr(members(info.limits)[name], limits[name]);
  }
  const abilities: unknown[] = Array.isArray(info.abilities) ? info.abilities : [];
  const shardBytes = countOr(info.shard_bytes, Infinity);
  return { link, id: info.replica, limits, abilities, shardBytes, versions };
}

function countOr(json: unknown, otherwise: number): number {
  return typeof json === "number" && json >= 0 ? Math.floor(json) : otherwise;
}
