// How a lookup is cut into queries to suit what its replicas announce, and what that costs.

import type { Header } from "../formats/header.js";
import {
  baseWindow,
  chooseShape,
  DEFAULT_LIMITS,
  type Limits,
  type Shape,
  shardFiles,
  shortened,
  trafficBytes,
  unitsWithin,
} from "./shape.js";

/** The most bytes of queries, or of answers, that the requests in flight should hold. */
const MEMORY = 48 << 20;
const MOST_IN_FLIGHT = 4;

/** What a request costs, besides its query and its answer. */
const REQUEST_BYTES = 1 << 10;

/** The part of a replica's `/info` that shapes a lookup. */
export interface Offer {
  limits: Limits;
  abilities: unknown[];
  /** Infinity, unless it asks for shards. */
  shardBytes: number;
}

export const FAIR_OFFER: Offer = {
  limits: DEFAULT_LIMITS,
  abilities: ["split", "shards"],
  shardBytes: Infinity,
};

export interface Pace {
  shape: Shape;
  /** The bytes of each file that one query covers. */
  window: number;
  /** The units in one query. */
  inQuery: number;
  /** The queries that one replica has at a time. */
  inFlight: number;
  /** The bytes to and from all replicas, and 1 KiB for each request. Infinity if no query fits. */
  cost: number;
}

/** The pace for a number of `keys` that suits our memory, and a replica for each of the `offers`. */
export function paceFor(header: Header, keys: number, offers: Offer[]): Pace {
  const shape = shapeFor(header, keys, offers);
  const ownBytes = MEMORY / offers.length;
  const own = { ...DEFAULT_LIMITS, body_bytes: ownBytes, answer_bytes: ownBytes };
  let window = baseWindow(header);
  for (const { limits } of [...offers, { limits: own }]) window = shortened(shape, window, limits);

  // Half of the memory, so that one query can be decoded while another is answered. A batch has a
  // seed of its own, and so a query of its own.
  const inMemory = unitsWithin(shape, window, own);
  let inQuery = shape.dealing ? 1 : Math.max(1, Math.min(inMemory >> 1, shape.units));
  let inFlight = MOST_IN_FLIGHT;
  for (const { limits } of offers) {
    inQuery = Math.min(inQuery, unitsWithin(shape, window, limits));
    inFlight = Math.min(inFlight, limits.queries);
  }
  if (inQuery === 0) return { shape, window, inQuery, inFlight, cost: Infinity };
  inFlight = Math.max(1, Math.min(inFlight, inMemory / inQuery));

  const queries = Math.ceil(shape.units / inQuery);
  const requests = queries * Math.ceil(header.fileBytes / window);
  const forShard = trafficBytes(shape, window, queries) + requests * REQUEST_BYTES;
  const cost = forShard * (header.buckets / shape.shardFiles) * offers.length;
  return { shape, window, inQuery, inFlight, cost };
}

function shapeFor(header: Header, keys: number, offers: Offer[]): Shape {
  const allCan = (ability: string): boolean =>
    offers.every(({ abilities }) => abilities.includes(ability));
  const smallest = Math.min(...offers.map(({ shardBytes }) => shardBytes));
  const files = allCan("shards") ? shardFiles(header, smallest) : header.buckets;
  const base = { header, replicas: offers.length, shardFiles: files };
  return chooseShape(base, keys, allCan("split"));
}
