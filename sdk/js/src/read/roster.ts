// Chooses the replicas of a lookup, so that no one of them can multiply its cost unnoticed.
//
// A lookup must suit the strictest `/info` among its replicas. Its fair cost is what it would cost
// if all of them had the defaults. The holders are ordered by what following each alone would cost,
// and the lookup takes the longest run of the cheapest that stays near the fair cost. Only public
// sizes enter into this.

import { FAIR_OFFER, type Offer, type Pace, paceFor } from "../scheme/pace.js";
import { type Failure, tooFew } from "../transport/failure.js";
import type { Link } from "../transport/link.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { QUORUM } from "../versions/lists.js";
import type { Claim } from "../versions/survey.js";

/** A cost of up to 64 MiB is accepted, whatever the fair cost. */
const SMALL_COST = 64 << 20;

/** Past this multiple of the fair cost, a replica is left out if the lookup can do without it. */
const USUAL_FACTOR = 16;

/** Past this multiple, the lookup fails. */
const MOST_FACTOR = 1024;

export interface Roster {
  links: Link[];
  pace: Pace;
}

export function chooseRoster({ header, holders }: Agreement, keys: number, warn: Warn): Roster {
  const costIfAll = (offer: Offer): number =>
    paceFor(header, keys, Array<Offer>(holders.length).fill(offer)).cost;
  const fair = costIfAll(FAIR_OFFER);
  const ranked = holders.map((holder) => ({ holder, alone: costIfAll(holder) }));
  // Two infinite costs differ by NaN, which counts as a tie.
  ranked.sort((one, other) => one.alone - other.alone);

  const paceOfRun = (length: number): [Claim[], Pace] => {
    const run = ranked.slice(0, length).map(({ holder }) => holder);
    // The replicas keep the order in which they were given.
    const members = holders.filter((holder) => run.includes(holder));
    return [members, paceFor(header, keys, members)];
  };
  const isWithin = (cost: number, factor: number): boolean =>
    cost <= Math.max(SMALL_COST, factor * fair);
  /** Blames the last replica of a run for what the run costs. */
  const blame = (length: number): Failure => {
    const { holder, alone } = ranked[length - 1];
    const cost = length < QUORUM ? alone : paceOfRun(length)[1].cost;
    const fault =
      cost === Infinity
        ? "its limits are too low"
        : `its settings make this lookup cost ${Math.ceil(cost / fair)} times the usual`;
    const remedy = "ask its operator for the current release and default limits, or use another";
    return holder.link.failure(`${fault}; ${remedy}`);
  };

  for (const factor of [USUAL_FACTOR, MOST_FACTOR]) {
    for (let length = holders.length; length >= QUORUM; length--) {
      const [members, pace] = paceOfRun(length);
      if (!isWithin(pace.cost, factor)) continue;
      for (let longer = length + 1; longer <= holders.length; longer++) {
        warn(`left out ${blame(longer).message}`);
      }
      if (factor === MOST_FACTOR) warn(`going on with ${blame(length).message}`);
      return { links: members.map(({ link }) => link), pace };
    }
  }
  // The cheapest replica is named too if it is no better.
  const faults = ranked.slice(1).map((_, place) => blame(place + QUORUM));
  if (!isWithin(ranked[0].alone, MOST_FACTOR)) faults.unshift(blame(1));
  throw tooFew(faults);
}
