// Which of a publisher's statements counts, and the memory of those that were accepted.

import { BlindsumError } from "../error.js";
import { parseStatement, type PublisherKey, type Statement } from "../formats/statement.js";
import { type Failure, tooFew } from "../transport/failure.js";
import type { StatementStorage } from "../types.js";

function untrusted(dataset: string, fault: string): BlindsumError {
  return new BlindsumError("untrusted", `the statement of ${dataset} ${fault}`);
}

export function hasExpired({ expires }: Statement): boolean {
  return expires <= Date.now() / 1000;
}

export function checkExpiry(dataset: string, statement: Statement): void {
  if (hasExpired(statement)) {
    throw untrusted(dataset, "has expired; check your clock, or open it again once it is renewed");
  }
}

/** Whether `one` rules `other` out: it is later, or names another version under the same sequence. */
export function passes(one: Statement, other: Statement): boolean {
  const isFork = one.sequence === other.sequence && one.version !== other.version;
  return isFork || one.sequence > other.sequence;
}

/**
 * The statement with the highest sequence that any replica has `shown`. Whatever is wrong with that
 * one is an error, and no reason to take another. The `failures` explain it if there is none.
 */
export function latestOf(
  dataset: string,
  shown: Statement[],
  remembered: Statement[],
  failures: Failure[],
): Statement {
  if (shown.length === 0) {
    if (failures.length > 0) throw tooFew(failures);
    throw untrusted(dataset, "is missing; check the name and the key, or have it signed");
  }
  const latest = shown.reduce((best, next) => (next.sequence > best.sequence ? next : best));
  for (const other of [...shown, ...remembered]) {
    if (other.sequence > latest.sequence) {
      throw untrusted(dataset, "is older than one seen before; have the replicas synced");
    }
    if (passes(other, latest)) throw untrusted(dataset, "names two versions; have it signed again");
  }
  checkExpiry(dataset, latest);
  return latest;
}

/** The publishers that a reader trusts, and the latest statements that it has accepted from them. */
export class Publishers {
  readonly keys: PublisherKey[];
  readonly #storage: StatementStorage | undefined;
  readonly #recent = new Map<string, Statement>();

  constructor(keys: PublisherKey[], storage: StatementStorage | undefined) {
    this.keys = keys;
    this.#storage = storage;
  }

  /** The statements that were accepted before. A reader never goes below them. */
  async remembered(dataset: string): Promise<Statement[]> {
    return (await Promise.all(this.keys.map((key) => this.#seen(key, dataset)))).flat();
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
