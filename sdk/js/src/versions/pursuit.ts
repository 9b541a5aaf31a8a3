// Finds a signed version that two replicas hold, while a mirror may be catching up.
//
// The statement that is met first sets the floor. If too few replicas hold its version and it was
// signed just now, the reader asks again for a while, and takes the newest statement that it has
// seen by then whose version is held. It goes below the floor only as far as it was allowed to.

import type { Statement } from "../formats/statement.js";
import { Failure } from "../transport/failure.js";
import type { Link } from "../transport/link.js";
import { sleep } from "../wait.js";
import { answerFor, holdersOf, question, QUORUM } from "./lists.js";
import { hasExpired, latestOf, passes, type Publishers } from "./signed.js";
import { survey, type Survey } from "./survey.js";

/** A mirror may still be copying a version that was signed within this many milliseconds. */
const RECENT = 300_000;

/** How many milliseconds a reader waits for a mirror, and how many lie between its questions. */
export const LONGEST_WAIT = 10_000;
export const PAUSE = 200;

export interface Patience {
  /** The most milliseconds to wait for a mirror. */
  wait: number;
  /** The age up to which an earlier statement may stand in for the latest. Infinity allows any. */
  maxLag: number | undefined;
}

export interface Pursued {
  survey: Survey;
  /** If no version was held in time, this is the floor. */
  statement: Statement;
  floor: Statement;
}

export async function pursue(
  links: Link[],
  dataset: string,
  publishers: Publishers,
  { wait, maxLag }: Patience,
): Promise<Pursued> {
  // Read first: what another call accepts meanwhile may be newer than what we are about to see.
  const remembered = await publishers.remembered(dataset);
  const deadline = performance.now() + wait;
  const shown: Statement[] = [];
  let first: Statement | undefined;
  let asked: string[] = [];
  for (let round = 0; ; round++) {
    const replies = await survey(links, dataset, asked, publishers.keys);
    const { claims } = replies;
    const failures = [...replies.failures];
    for (const claim of claims) {
      if (claim.shown instanceof Failure) failures.push(claim.shown);
      else shown.push(...claim.shown);
    }
    const latest = latestOf(dataset, shown, remembered, failures);
    const floor = (first ??= latest);

    const allowed = [...shown, ...remembered]
      .filter((one) => !hasExpired(one) && !remembered.some((other) => passes(other, one)))
      .filter((one) => !passes(floor, one) || mayStandIn(one, maxLag))
      .sort((one, other) => other.sequence - one.sequence);
    const held = allowed.find(({ version }) => holdersOf(claims, version).length >= QUORUM);
    asked = question([floor, ...allowed].map(({ version }) => version));

    // A short list may have left open whether a replica holds that version, or a later one.
    const isOpen = ({ sequence, version }: Statement): boolean =>
      sequence >= (held?.sequence ?? 0) && !answerFor(claims, version);
    if (round === 0 && allowed.some(isOpen)) continue;

    const mayCome = Date.now() - floor.sequence <= RECENT && claims.length >= QUORUM;
    if (held || !mayCome || performance.now() + PAUSE >= deadline) {
      return { survey: replies, statement: held ?? floor, floor };
    }
    await sleep(PAUSE);
  }
}

function mayStandIn({ sequence }: Statement, maxLag: number | undefined): boolean {
  if (maxLag === undefined) return false;
  // A sequence from the future has no age.
  const age = Date.now() - sequence;
  return maxLag === Infinity || (age >= 0 && age <= maxLag);
}
