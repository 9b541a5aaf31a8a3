// Asks the replicas what they are, and which versions of a dataset they hold.

import { members, parseJson } from "../formats/json.js";
import { parseListing, type Versions } from "../formats/listing.js";
import type { Offer } from "../scheme/pace.js";
import { DEFAULT_LIMITS, type Limits } from "../scheme/shape.js";
import { sameReplica } from "../transport/addresses.js";
import { Failure, record } from "../transport/failure.js";
import { type Link, together } from "../transport/link.js";
import { BOUNDS } from "../transport/replies.js";

const PROTOCOL = 1;

/** The numbers of `/info` have 64 bits. The largest is rounded up to this when it is parsed. */
const LARGEST_COUNT = 2 ** 64;

/** What one replica says of itself and of one dataset. */
export interface Claim extends Offer {
  link: Link;
  id: string;
  versions: Versions;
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
export function unless<T>(codes: unknown[], instead: T): (thrown: unknown) => T {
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
  const [about, versions] = await together((abandoned) => [
    link.json("/info", BOUNDS.info, abandoned).then(parseJson),
    link
      .json(`/datasets/${dataset}`, BOUNDS.listing, abandoned)
      .then(parseListing, unless<Versions>(["unknown-dataset"], new Map())),
  ]);
  const info = members(about);
  if (typeof info.replica !== "string" || !versions) throw link.nonsense();
  if (info.protocol !== PROTOCOL) throw link.failure("speaks another protocol; upgrade");

  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    limits[name] = countOr(members(info.limits)[name], limits[name]);
  }
  const abilities: unknown[] = Array.isArray(info.abilities) ? info.abilities : [];
  const shardBytes = countOr(info.shard_bytes, Infinity);
  return { link, id: info.replica, limits, abilities, shardBytes, versions };
}

/** A number of the wrong type, or out of range, counts as one that was not given. */
function countOr(json: unknown, otherwise: number): number {
  const isWhole = typeof json === "number" && Number.isInteger(json);
  return isWhole && json >= 0 && json <= LARGEST_COUNT ? json : otherwise;
}
