// A reader's replicas and settings.

import { demand, demandOptions } from "./error.js";
import { HASH_PATTERN } from "./formats/bytes.js";
import { parsePublisher } from "./formats/statement.js";
import { behind, Follower } from "./read/following.js";
import { openRecords } from "./read/records.js";
import { checkAddresses } from "./transport/addresses.js";
import { Link } from "./transport/link.js";
import type { ClientOptions, Records, RecordsOptions, Replica } from "./types.js";
import type { Warn } from "./versions/agree.js";
import { chooseNewest, choosePinned, type Policy } from "./versions/choose.js";
import { reaches } from "./versions/lag.js";
import { LONGEST_WAIT } from "./versions/pursuit.js";
import { Publishers } from "./versions/signed.js";

const DEFAULT_TIMEOUT = 60_000;
const LONGEST_TIMEOUT = 86_400_000;
const MOST_PADDING = 1 << 20;
const DEFAULT_EVERY = 10_000;
const DEFAULT_MAX_LAG = 300_000;

function demandCount(name: string, value: number, least: number, most: number): void {
  const fits = Number.isInteger(value) && value >= least && value <= most;
  demand(fits, `${name} is out of range; give a whole number from ${least} to ${most}`);
}

function demandDuration(name: string, value: number): void {
  demand(Number.isFinite(value) && value >= 0, `${name} is no duration; give its milliseconds`);
}

/**
 * A reader of two or more replicas, each with its own operator. No one of them learns what it
 * looks up.
 *
 * ```ts
 * const client = new Client(["https://a.example", "https://b.example"]);
 * const blocked = await client.records("blocklist");
 * const isListed = await blocked.has("example.com");
 * ```
 */
export class Client {
  readonly #policy: Policy;
  readonly #warn: Warn;

  /** Checks the settings, and contacts nobody. */
  constructor(replicas: readonly Replica[], options: ClientOptions = {}) {
    demandOptions(options, [
      "publisher",
      "storage",
      "maxLag",
      "allowHttp",
      "timeout",
      "onWarning",
      "fetch",
    ]);
    const { publisher, maxLag, timeout = DEFAULT_TIMEOUT, onWarning = console.warn } = options;
    demandCount("timeout", timeout, 1, LONGEST_TIMEOUT);
    if (maxLag !== undefined) demandDuration("maxLag", maxLag);
    const areFunctions = [onWarning, options.fetch ?? fetch].every((f) => typeof f === "function");
    demand(areFunctions, "onWarning and fetch are called; give functions");
    const addresses = checkAddresses(replicas, options.allowHttp === true);
    const links = addresses.map((address) => new Link(address, timeout, options.fetch));
    let publishers;
    if (publisher !== undefined) {
      const keys = [publisher].flat().map(parsePublisher);
      demand(keys.length > 0, "publisher is empty; give a key");
      publishers = new Publishers(keys, options.storage);
    }
    const hasUselessLag = maxLag !== undefined && publishers === undefined;
    demand(!hasUselessLag, "maxLag goes by the time of a signature; set publisher");
    this.#policy = { links, publishers, maxLag, wait: Math.min(LONGEST_WAIT, timeout) };
    this.#warn = onWarning;
  }

  /**
   * Opens the version that the publisher signed last, or with no key for a publisher, the newest
   * that two replicas hold. The handle stays at that version, unless it is to `follow`.
   */
  async records(name: string, options: RecordsOptions = {}): Promise<Records> {
    demand(
      typeof name === "string" && /^[A-Za-z0-9][\w.-]{0,63}$/.test(name),
      "that cannot name a dataset; use up to 64 ASCII letters, digits, '.', '_' and '-'",
    );
    demandOptions(options, ["at", "padTo", "follow", "every", "maxLag"]);
    const { at, padTo = 1, follow = false } = options;
    const { every = DEFAULT_EVERY, maxLag = DEFAULT_MAX_LAG } = options;
    const isId = at === undefined || HASH_PATTERN.test(at);
    demand(isId, "at is no version's id; give all 64 digits, in lower case");
    demandCount("padTo", padTo, 1, MOST_PADDING);
    demandDuration("every", every);
    demandDuration("maxLag", maxLag);
    demand(typeof follow === "boolean", "follow is a switch; give true or false");
    demand(!(follow && at), "at stays at one version; give either at or follow");
    const hasSchedule = (options.every ?? options.maxLag) !== undefined;
    demand(follow || !hasSchedule, "every and maxLag are for a handle that follows; set follow");

    const policy = this.#policy;
    const warn = this.#warn;
    if (at) return openRecords(await choosePinned(policy, name, at, warn), padTo, warn);
    const opened = await chooseNewest(policy, name, warn);
    if (opened.statement && !reaches(opened, opened.sighting)) warn(behind(opened));
    if (!follow) return openRecords(opened, padTo, warn);
    const follower = new Follower(policy, opened, { every, maxLag }, warn);
    return openRecords(opened, padTo, warn, () => follower.current());
  }
}
