// Opens a version: the one that is pinned, the one that was signed last, or what the vote gives.

import { Failure } from "../transport/failure.js";
import type { Link } from "../transport/link.js";
import { agree, type Agreement, type Warn } from "./agree.js";
import { tops } from "./lists.js";
import { type Patience, pursue } from "./pursuit.js";
import { checkExpiry, type Publishers } from "./signed.js";
import { survey } from "./survey.js";
import { surveyForVote } from "./vote.js";

/** Whom a reader asks, and whom it trusts. */
export interface Policy extends Patience {
  links: Link[];
  publishers: Publishers | undefined;
}

/** The newest that any replica showed at one check. */
export interface Sighting {
  /** When the check began, in milliseconds since 1970. */
  at: number;
  /** With a publisher's key, the highest sequence. Otherwise it is 0. */
  sequence: number;
  /** With no key, the version at the top of each list. */
  tops: string[];
}

/** The newest version that can be used, with the check that found it. */
export interface Choice extends Agreement {
  sighting: Sighting;
}

export async function choosePinned(
  { links }: Policy,
  dataset: string,
  version: string,
  warn: Warn,
): Promise<Agreement> {
  return agree(await survey(links, dataset, [version]), dataset, version, warn);
}

/** A vote also finds out where the versions in `also` stand. The header `inUse` is not fetched again. */
export async function chooseNewest(
  policy: Policy,
  dataset: string,
  warn: Warn,
  also: string[] = [],
  inUse?: Agreement,
): Promise<Choice> {
  const { links, publishers } = policy;
  const at = Date.now();
  if (!publishers) {
    const replies = await surveyForVote(links, dataset, also);
    const sighting = { at, sequence: 0, tops: tops(replies.claims) };
    return { ...(await agree(replies, dataset, undefined, warn, inUse)), sighting };
  }

  const { survey: replies, statement, floor } = await pursue(links, dataset, publishers, policy);
  checkExpiry(dataset, statement);
  for (const { shown } of replies.claims) {
    if (shown instanceof Failure) warn(`a newer statement may be missed from ${shown.message}`);
  }
  const agreement = await agree(replies, dataset, statement.version, warn, inUse);
  await publishers.remember(dataset, statement);
  return { ...agreement, statement, sighting: { at, sequence: floor.sequence, tops: [] } };
}
