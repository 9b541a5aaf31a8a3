// How far a following handle is behind.
//
// The lag runs from the last check at which no replica showed anything newer than the version that
// is now in use. A mirror may always be a little behind a fast feed, so that no check is clean when
// it is made. So each check's newest is kept, and the check counts once the handle has passed that.
//
// Times are milliseconds on the wall clock, which keeps running while a machine sleeps.

import { MOST_ASKED } from "../formats/holdings.js";
import type { Choice, Sighting } from "./choose.js";
import { lead, question } from "./lists.js";

/** The most checks that are kept. They are spread over the lag that is allowed. */
const MOST_PENDING = 16;

/** The time since `then`. A clock that has been set back counts as having moved as far. */
export function since(then: number): number {
  return Math.abs(Date.now() - then);
}

/** Whether the version of `choice` is no older than anything in `sighting`. */
export function reaches(choice: Choice, { sequence, tops }: Sighting): boolean {
  const { version, holders, statement } = choice;
  const isReached = (top: string): boolean => top === version || lead(holders, version, top) > 0;
  return statement ? statement.sequence >= sequence : tops.every(isReached);
}

export class Lag {
  /** Whether the last check failed, or showed something newer. */
  isBehind = false;

  readonly #maxLag: number;
  /** When the version in use was last known to be the newest. */
  #freshAt: number;
  /** The later checks that showed something newer, oldest first. */
  #pending: Sighting[] = [];

  constructor(opened: Choice, maxLag: number) {
    this.#maxLag = maxLag;
    // With no check to go by, a version was the newest when it was signed.
    this.#freshAt = Math.min(opened.statement?.sequence ?? Infinity, opened.sighting.at);
    this.note(opened);
  }

  /** The versions whose place the next check must show, beside the one `inUse`. */
  question(inUse: string): string[] {
    const versions = question([inUse, ...this.#pending.flatMap(({ tops }) => tops)]);
    // The rest of a request is left to the vote, which would otherwise need whole lists.
    return versions.slice(0, MOST_ASKED / 2);
  }

  /** Notes the check that gave `choice`, which is now in use. */
  note(choice: Choice): void {
    const { sighting } = choice;
    const sightings = [...this.#pending, sighting];
    const passed = sightings.map((one) => reaches(choice, one)).lastIndexOf(true);
    if (passed >= 0) this.#freshAt = sightings[passed].at;
    this.#pending = this.#pending.slice(passed + 1);
    this.isBehind = sightings[passed] !== sighting;
    if (!this.isBehind) return;

    const last = this.#pending.at(-1);
    if (!last || since(last.at) >= this.#maxLag / MOST_PENDING) this.#pending.push(sighting);
    // The oldest stays, since it shows how long the handle has been waiting.
    if (this.#pending.length > MOST_PENDING) this.#pending.splice(1, 1);
  }

  /** Whether calls must now be refused. */
  isExceeded(): boolean {
    return this.isBehind && since(this.#freshAt) > this.#maxLag;
  }

  /**
   * Whether to check again before refusing a call. A handle that has been idle may have met a
   * mirror in the middle of a copy, and waits for it as a new reader would.
   */
  isWorthWaiting(wait: number): boolean {
    const first = this.#pending.at(0);
    return this.isExceeded() && !!first && since(first.at) < Math.min(wait, this.#maxLag);
  }
}
