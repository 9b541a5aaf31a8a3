// Moves a handle on to newer versions. Whether a call checks for one depends only on the clock.

import { BlindsumError } from "../error.js";
import type { Warn } from "../versions/agree.js";
import { type Choice, chooseNewest, type Policy } from "../versions/choose.js";
import { Lag, since } from "../versions/lag.js";
import { lead } from "../versions/lists.js";
import { PAUSE } from "../versions/pursuit.js";
import { sleep } from "../wait.js";

/** Both are in milliseconds. */
export interface Schedule {
  every: number;
  maxLag: number;
}

/** Says that the version in use may not be the newest, and why. */
export function behind({ dataset, version }: Choice, failure?: BlindsumError): string {
  const cause = failure
    ? `the check for a newer one failed: ${failure.message}`
    : "a newer one is on too few replicas; run blindsum sync";
  return `${dataset} is at version ${version.slice(0, 12)}, and ${cause}`;
}

export class Follower {
  readonly #policy: Policy;
  readonly #schedule: Schedule;
  readonly #warn: Warn;
  readonly #lag: Lag;
  #inUse: Choice;
  /** When the last check ended. */
  #checkedAt = Date.now();
  /** The check that is under way, which concurrent calls share. */
  #checking: Promise<void> | undefined;
  /** Why the last check failed, if it did. */
  #failure: BlindsumError | undefined;

  constructor(policy: Policy, opened: Choice, schedule: Schedule, warn: Warn) {
    // Any earlier statement will do for a check, since the handle keeps its own account of the lag.
    this.#policy = { ...policy, maxLag: Infinity };
    this.#schedule = schedule;
    this.#warn = warn;
    this.#lag = new Lag(opened, schedule.maxLag);
    this.#inUse = opened;
  }

  /** The version to use now, after a check if one is due. */
  async current(): Promise<Choice> {
    const { every, maxLag } = this.#schedule;
    if (since(this.#checkedAt) >= every) {
      this.#checking ??= this.#catchUp().finally(() => (this.#checking = undefined));
    }
    await this.#checking;
    // Two shares at one replica would give the key away, so no lag is allowed for that.
    if (this.#failure?.code === "same-replica") throw this.#failure;
    if (this.#lag.isExceeded()) {
      const message = `behind for over ${maxLag} ms: ${behind(this.#inUse, this.#failure)}`;
      throw new BlindsumError("stale", message, { cause: this.#failure });
    }
    return this.#inUse;
  }

  async #catchUp(): Promise<void> {
    const { wait } = this.#policy;
    const deadline = performance.now() + wait;
    let warnings = await this.#check();
    while (!this.#failure && this.#lag.isWorthWaiting(wait) && performance.now() < deadline) {
      await sleep(PAUSE);
      warnings = await this.#check();
    }
    this.#checkedAt = Date.now();
    if (this.#lag.isBehind) warnings.push(behind(this.#inUse, this.#failure));
    for (const warning of warnings) this.#warn(warning);
  }

  /** Moves on to the newest version that can be used, and gives the warnings that came with it. */
  async #check(): Promise<string[]> {
    const inUse = this.#inUse;
    const warnings: string[] = [];
    const warn = (warning: string): void => void warnings.push(warning);
    try {
      const also = this.#lag.question(inUse.version);
      const next = await chooseNewest(this.#policy, inUse.dataset, warn, also, inUse);
      checkSuccessor(inUse, next);
      this.#inUse = next;
      this.#failure = undefined;
      this.#lag.note(next);
      return warnings;
    } catch (thrown) {
      if (!(thrown instanceof BlindsumError)) throw thrown;
      // Only a check that succeeds shows that the replicas are distinct again.
      if (this.#failure?.code !== "same-replica") this.#failure = thrown;
      this.#lag.isBehind = true;
      return [];
    }
  }
}

/**
 * Refuses to go back, as the vote would once replicas have dropped or reordered versions. If any
 * list has had the version in use as the newer, the vote between the two must now go against it.
 * A statement needs no such check, since it is remembered.
 */
function checkSuccessor(inUse: Choice, next: Choice): void {
  if (next.statement || lead(next.holders, next.version, inUse.version) > 0) return;
  const lists = [...inUse.holders, ...next.holders];
  if (lists.some((list) => lead([list], inUse.version, next.version) > 0)) {
    const fact = `the replicas have gone back to version ${next.version.slice(0, 12)}`;
    throw new BlindsumError("unavailable", `${fact}; have the newer one published again`);
  }
}
