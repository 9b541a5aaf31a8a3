// The list that the page follows, with the requests and the warnings that following it brings.

import { BlindsumError, Client, type Records, type StatementStorage } from "blindsum";

import { type Settings, SettingsError } from "./settings.js";
import { recordingInto, type Sent } from "./traffic.js";

export class List {
  /** The addresses of the replicas, as those of their requests start. */
  readonly replicas: string[];
  readonly log: Sent[] = [];
  /** It is there once the list has been opened. */
  records: Records | undefined;

  readonly #dataset: string;
  readonly #client: Client;
  /** When the statement in use expires, in milliseconds since 1970, if there is one. */
  #expires: number | undefined;

  /** `onWarnings` is given all warnings that stand, whenever they change. */
  constructor({ replicas, dataset, publisher }: Settings, onWarnings: (all: string[]) => void) {
    const record = recordingInto(this.log);
    const heard = new Set<string>();
    try {
      this.#client = new Client(replicas, {
        publisher,
        storage: this.#storage(),
        fetch: (url, init) => {
          // A warning stands until the replicas are next asked for their versions.
          if (url.includes("/info?")) {
            heard.clear();
            onWarnings([]);
          }
          return record(url, init);
        },
        onWarning: (message) => {
          heard.add(message);
          onWarnings([...heard]);
        },
      });
    } catch (error) {
      if (!(error instanceof BlindsumError)) throw error;
      throw new SettingsError(`has a wrong setting: ${error.message}`);
    }
    this.#dataset = dataset;
    this.replicas = replicas
      .map((replica) => (typeof replica === "string" ? replica : replica.url))
      .map((url) => new URL(url).href.replace(/\/+$/, ""));
  }

  /** The clock alone decides when the handle asks for a newer version, so all results look alike. */
  async open(): Promise<Records> {
    this.records ??= await this.#client.records(this.#dataset, { follow: true });
    return this.records;
  }

  get signature(): "none" | "valid" | "expired" {
    if (this.#expires === undefined) return "none";
    return Date.now() < this.#expires ? "valid" : "expired";
  }

  /** The client stores each statement that it has verified and accepted, which shows its expiry. */
  #storage(): StatementStorage {
    return {
      getItem: (name) => localStorage.getItem(name),
      setItem: (name, note) => {
        localStorage.setItem(name, note);
        const seconds = /^expires (\d+)$/m.exec(note)?.[1];
        this.#expires = seconds ? 1000 * Number(seconds) : Infinity;
      },
    };
  }
}
