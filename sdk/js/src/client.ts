// A reader's replicas and settings.

import { demand, demandOptions } from "./error.js";
import { HASH_PATTERN } from "./formats/bytes.js";
import { parsePublisher } from "./formats/statement.js";
import { openRecords } from "./read/records.js";
import { checkAddresses } from "./transport/addresses.js";
import { Link } from "./transport/link.js";
import type { ClientOptions, Records, RecordsOptions, Replica } from "./types.js";
import { agree, type Warn } from "./versions/agree.js";
import { Publishers } from "./versions/signed.js";

const DEFAULT_TIMEOUT = 60_000;
const LONGEST_TIMEOUT = 86_400_000;
const MOST_PADDING = 1 << 20;

function demandCount(name: string, value: number, most: number): void {
  const fits = Number.isInteger(value) && value >= 1 && value <= most;
  demand(fits, `${name} is out of range; give a whole number from 1 to ${most}`);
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
  readonly #links: Link[];
  readonly #publishers: Publishers | undefined;
  readonly #warn: Warn;

  /** Checks the settings, and contacts nobody. */
  constructor(replicas: readonly Replica[], options: ClientOptions = {}) {
    demandOptions(options, ["publisher", "storage", "allowHttp", "timeout", "onWarning", "fetch"]);
    const { publisher, timeout = DEFAULT_TIMEOUT, onWarning = console.warn } = options;
    demandCount("timeout", timeout, LONGEST_TIMEOUT);
    const areFunctions = [onWarning, options.fetch ?? fetch].every((f) => typeof f === "function");
    demand(areFunctions, "onWarning and fetch are called; give functions");
    const addresses = checkAddresses(replicas, options.allowHttp === true);
    this.#links = addresses.map((address) => new Link(address, timeout, options.fetch));
    this.#warn = onWarning;
    if (publisher !== undefined) {
      const keys = [publisher].flat().map(parsePublisher);
      demand(keys.length > 0, "publisher is empty; give a key");
      this.#publishers = new Publishers(keys, options.storage);
    }
  }

  /**
   * Opens the version that the publisher signed last, or with no key for a publisher, the newest
   * that two replicas hold. The handle stays at that version, so open it again for a later one.
   */
  async records(name: string, options: RecordsOptions = {}): Promise<Records> {
    demand(
      typeof name === "string" && /^[A-Za-z0-9][\w.-]{0,63}$/.test(name),
      "that cannot name a dataset; use up to 64 ASCII letters, digits, '.', '_' and '-'",
    );
    demandOptions(options, ["at", "padTo"]);
    const { at, padTo = 1 } = options;
    const isId = at === undefined || HASH_PATTERN.test(at);
    demand(isId, "at is no version's id; give all 64 digits, in lower case");
    demandCount("padTo", padTo, MOST_PADDING);

    // A statement is asked for first. Its version was committed before it was made, so every list
    // of versions that is read afterwards has it.
    const statement = at
      ? undefined
      : await this.#publishers?.latest(this.#links, name, this.#warn);
    const agreement = await agree(this.#links, name, at ?? statement?.version, this.#warn);
    if (statement) await this.#publishers?.remember(name, statement);
    return openRecords(agreement, statement, padTo, this.#warn);
  }
}
