// Finds the version that a publisher has signed last, and remembers it.

import { BlindsumError } from "../error.js";
import { bytesToHex } from "../formats/bytes.js";
import { parseJson } from "../formats/json.js";
import { parseStatement, type PublisherKey, type Statement } from "../formats/statement.js";
import { tooFew } from "../transport/failure.js";
import { type Link, together } from "../transport/link.js";
import { BOUNDS } from "../transport/replies.js";
import type { StatementStorage } from "../types.js";
import type { Warn } from "./agree.js";
import { askAll, unless } from "./survey.js";

/** Checking a signature takes time, so a hostile replica gets no more checked than it may list. */
const MOST_NOTES = 32;

function untrusted(dataset: string, fault: string): BlindsumError {
  return new BlindsumError("untrusted", `the statement of ${dataset} ${fault}`);
}

export function checkExpiry(dataset: string, statement: Statement): void {
  if (statement.expires <= Date.now() / 1000) {
    throw untrusted(dataset, "has expired; check your clock, or open it again once it is renewed");
  }
}

/** The publishers that a reader trusts, and the latest statements that it has accepted from them. */
export class Publishers {
  readonly #keys: PublisherKey[];
  readonly #storage: StatementStorage | undefined;
  readonly #recent = new Map<string, Statement>();

  constructor(keys: PublisherKey[], storage: StatementStorage | undefined) {
    this.#keys = keys;
    this.#storage = storage;
  }

  /**
   * The valid statement with the highest sequence that any replica shows. Whatever is wrong with
   * that one is an error, and no reason to take another.
   */
  async latest(links: Link[], dataset: string, warn: Warn): Promise<Statement> {
    // Read first: what another call accepts meanwhile may be newer than what we are about to see.
    const seen = await Promise.all(this.#keys.map((key) => this.#seen(key, dataset)));
    const [replies, failures] = await askAll(links, (link) =>
      together((abandoned) => this.#keys.map((key) => shownBy(link, key, dataset, abandoned))),
    );
    const shown = replies.flat(2).sort((one, other) => other.sequence - one.sequence);
    if (shown.length === 0) {
      if (failures.length > 0) throw tooFew(failures);
      throw untrusted(dataset, "is missing; check the name and the key, or have it signed");
    }
    for (const { message } of failures) warn(`a newer statement may be missed from ${message}`);
    const [latest] = shown;
    for (const other of [...shown, ...seen.flat()]) {
      if (other.sequence > latest.sequence) {
        throw untrusted(dataset, "is older than one seen before; have the replicas synced");
      }
      if (other.sequence === latest.sequence && other.version !== latest.version) {
        throw untrusted(dataset, "names two versions; have it signed again");
      }
    }
    checkExpiry(dataset, latest);
    return latest;
  }

  async remember(dataset: string, statement: Statement): Promise<void> {
    const name = storedName(statement.publisher, dataset);
    const seen = await this.#seen(statement.publisher, dataset);
    // Another call may have got further during that wait.
    seen.push(this.#recent.get(name) ?? statement);
    if (seen.some(({ sequence }) => sequence > statement.sequence)) return;
    this.#recent.set(name, statement);
    await inStorage(name, () => this.#storage?.setItem(name, statement.note));
  }

  async #seen(key: PublisherKey, dataset: string): Promise<Statement[]> {
    const name = storedName(key, dataset);
    const stored = await inStorage(name, async () => {
      const note = await this.#storage?.getItem(name);
      if (note === null || note === undefined) return undefined;
      const statement = parseStatement(note, key, dataset);
      if (!statement) throw new Error("damaged");
      return statement;
    });
    return [stored, this.#recent.get(name)].filter((statement) => statement !== undefined);
  }
}

function storedName(key: PublisherKey, dataset: string): string {
  return `${key.text}/${dataset}`;
}

async function inStorage<T>(name: string, use: () => T): Promise<Awaited<T>> {
  try {
    return await use();
  } catch (cause) {
    const message = `cannot use ${name} in storage; make room, or remove it to start afresh`;
    throw new BlindsumError("storage", message, { cause });
  }
}

async function shownBy(
  link: Link,
  key: PublisherKey,
  dataset: string,
  abandoned: AbortSignal,
): Promise<Statement[]> {
  const notes = await link
    .json(`/datasets/${dataset}/statements/${bytesToHex(key.bytes)}`, BOUNDS.statements, abandoned)
    .then(parseJson)
    // A replica of the first release has no such route.
    .catch(unless(["unknown-route", "unknown-dataset"], []));
  if (!Array.isArray(notes)) throw link.nonsense();
  return notes.slice(0, MOST_NOTES).flatMap((note) => parseStatement(note, key, dataset) ?? []);
}
