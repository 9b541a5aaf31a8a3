// Asks each replica, in one request, all that a reader needs in order to open a dataset.
//
// The question rides on `/info`. A replica of an earlier release ignores it, and is then asked for
// its statements and its whole list of versions.

import { type Bytes, bytesToHex } from "../formats/bytes.js";
import { MOST_PUBLISHERS, parseHoldings } from "../formats/holdings.js";
import { members, parseJson } from "../formats/json.js";
import { parseListing, type Versions } from "../formats/listing.js";
import { parseStatement, type PublisherKey, type Statement } from "../formats/statement.js";
import type { Offer } from "../scheme/pace.js";
import { DEFAULT_LIMITS, type Limits } from "../scheme/shape.js";
import { sameReplica } from "../transport/addresses.js";
import { Failure, record } from "../transport/failure.js";
import { type Link, together } from "../transport/link.js";
import { BOUNDS } from "../transport/replies.js";
import { type List, listOf, shortList } from "./lists.js";

const PROTOCOL = 1;

/** The numbers of `/info` have 64 bits. The largest is rounded up to this when it is parsed. */
const LARGEST_COUNT = 2 ** 64;

/** Checking a signature takes time, so a hostile replica gets no more checked than it may list. */
const MOST_NOTES = 32;

/** What one replica says of itself and of one dataset. */
export interface Claim extends Offer, List {
  link: Link;
  id: string;
  /** The public keys under which it says that it can unseal the dataset, in hexadecimal. */
  seals: unknown[];
  /** Its valid statements by the keys that were asked about, unless it failed to show them. */
  shown: Statement[] | Failure;
  /** The headers that it sent along, unchecked. */
  headers: Bytes[];
}

export interface Survey {
  claims: Claim[];
  failures: Failure[];
}

/** What each of the `replicas` replies to `ask`, in their order, and the failures of the rest. */
export async function askAll<Replica, Reply>(
  replicas: Replica[],
  ask: (replica: Replica, place: number) => Promise<Reply>,
): Promise<[Reply[], Failure[]]> {
  const replies: Reply[] = [];
  const failures: Failure[] = [];
  for (const outcome of await Promise.allSettled(replicas.map(ask))) {
    if (outcome.status === "fulfilled") replies.push(outcome.value);
    else record(failures, outcome.reason);
  }
  return [replies, failures];
}

/** Asks for the newest versions, whether those in `asked` are held, and the statements of `keys`. */
export async function survey(
  links: Link[],
  dataset: string,
  asked: string[],
  keys: PublisherKey[] = [],
): Promise<Survey> {
  const [claims, failures] = await askAll(links, (link) => claimOf(link, dataset, asked, keys));
  for (const claim of claims) {
    const first = claims.find(({ id }) => id === claim.id) ?? claim;
    if (first !== claim) throw sameReplica(first.link.url, claim.link.url);
  }
  return { claims, failures };
}

/** Every version that a replica holds. */
export async function wholeList(
  link: Link,
  dataset: string,
  abandoned?: AbortSignal,
): Promise<Versions> {
  const versions = await link
    .json(`/datasets/${dataset}`, BOUNDS.listing, abandoned)
    .then(parseListing, unless<Versions>(["unknown-dataset"], new Map()));
  if (!versions) throw link.nonsense();
  return versions;
}

async function claimOf(
  link: Link,
  dataset: string,
  asked: string[],
  keys: PublisherKey[],
): Promise<Claim> {
  const doKeysFit = keys.length <= MOST_PUBLISHERS;
  let path = `/info?dataset=${dataset}`;
  if (keys.length > 0 && doKeysFit) path += `&publishers=${keys.map(hexOf).join()}`;
  if (asked.length > 0) path += `&versions=${asked.join()}`;
  const info = members(parseJson(await link.json(path, BOUNDS.info)));
  if (typeof info.replica !== "string") throw link.nonsense();
  if (info.protocol !== PROTOCOL) throw link.failure("speaks another protocol; upgrade");
  const about = { link, id: info.replica, seals: [info.seals].flat(), ...offerIn(info) };

  if (info.dataset === undefined) {
    const [shown, versions] = await together((abandoned) => [
      shownApart(link, dataset, keys, abandoned),
      wholeList(link, dataset, abandoned),
    ]);
    return { ...about, versions, shown, headers: [] };
  }
  const holdings = parseHoldings(info.dataset);
  if (!holdings) throw link.nonsense();
  const { versions, more, held, statements, headers } = holdings;
  const shown = doKeysFit
    ? validAmong(statements, dataset, keys)
    : await shownApart(link, dataset, keys);
  // A replica keeps a statement only together with its version.
  const signed = shown instanceof Failure ? [] : shown.map(({ version }) => version);
  const list = more ? shortList(versions, asked, [...held, ...signed]) : listOf(versions);
  return { ...about, ...list, shown, headers };
}

function offerIn(info: Partial<Record<string, unknown>>): Offer {
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    limits[name] = countOr(members(info.limits)[name], limits[name]);
  }
  const abilities: unknown[] = Array.isArray(info.abilities) ? info.abilities : [];
  return { limits, abilities, shardBytes: countOr(info.shard_bytes, Infinity) };
}

/** A number of the wrong type, or out of range, counts as one that was not given. */
function countOr(json: unknown, otherwise: number): number {
  const isWhole = typeof json === "number" && Number.isInteger(json);
  return isWhole && json >= 0 && json <= LARGEST_COUNT ? json : otherwise;
}

/** Asks for the statements of each key at their own route. */
async function shownApart(
  link: Link,
  dataset: string,
  keys: PublisherKey[],
  abandoned?: AbortSignal,
): Promise<Claim["shown"]> {
  const shownBy = async (key: PublisherKey, signal: AbortSignal): Promise<Statement[]> => {
    const notes = await link
      .json(`/datasets/${dataset}/statements/${hexOf(key)}`, BOUNDS.statements, signal)
      .then(parseJson)
      // A replica of the first release has no such route.
      .catch(unless(["unknown-route", "unknown-dataset"], []));
    if (!Array.isArray(notes)) throw link.nonsense();
    return validAmong(notes, dataset, [key]);
  };
  try {
    return (await together((signal) => keys.map((key) => shownBy(key, signal)), abandoned)).flat();
  } catch (thrown) {
    if (thrown instanceof Failure) return thrown;
    throw thrown;
  }
}

function validAmong(notes: unknown[], dataset: string, keys: PublisherKey[]): Statement[] {
  return notes
    .slice(0, MOST_NOTES)
    .flatMap((note) => keys.flatMap((key) => parseStatement(note, key, dataset) ?? []));
}

function hexOf(key: PublisherKey): string {
  return bytesToHex(key.bytes);
}

/** Turns a refusal with one of these `codes` into the reply `instead`. */
function unless<T>(codes: unknown[], instead: T): (thrown: unknown) => T {
  return (thrown) => {
    if (thrown instanceof Failure && codes.includes(thrown.code)) return instead;
    throw thrown;
  };
}
