// The types of the public interface.

/** A replica's address, such as `https://a.example`, perhaps with a token that goes only to it. */
export type Replica = string | { url: string; token?: string | undefined };

/** Where statements are kept between runs. `localStorage` is one. */
export interface StatementStorage {
  getItem(name: string): string | null | undefined | Promise<string | null | undefined>;
  setItem(name: string, value: string): unknown;
}

export interface ClientOptions {
  /** Accepts only versions that this key signed, or any of these keys. */
  publisher?: string | readonly string[] | undefined;
  /** Remembers the latest statement here as well as in memory, so that later runs refuse older ones. */
  storage?: StatementStorage | undefined;
  /** While too few replicas hold the latest signed version, takes one signed within this many milliseconds. */
  maxLag?: number | undefined;
  /** Allows plain HTTP to other machines. Whoever sees the traffic to all of them learns the key. */
  allowHttp?: boolean | undefined;
  /** The milliseconds that one request may take, retries included. The default is 60,000. */
  timeout?: number | undefined;
  /** Hears of replicas that are left out or hold another version, and of lag. The default is `console.warn`. */
  onWarning?: ((message: string) => void) | undefined;
  /** Stands in for `fetch`. It sees every share, and so the bucket, and must pass `init` on whole. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
}

export interface RecordsOptions {
  /** Opens the version with this whole id, whatever is newest or signed. */
  at?: string | undefined;
  /** Rounds the number of keys that replicas see up to a multiple of this. */
  padTo?: number | undefined;
  /** Moves on to newer versions. A call checks for one first, if the last check is too old. */
  follow?: boolean | undefined;
  /** With `follow`, how old the last check may be, in milliseconds. The default is 10,000. */
  every?: number | undefined;
  /** With `follow`, the milliseconds that it may be behind before calls fail. The default is 300,000. */
  maxLag?: number | undefined;
}

/**
 * One value of a key, as `blindsum lookup --json` gives it: a string, or with several columns an
 * object with a string for each. A file that is not UTF-8 is `{ base64 }`.
 */
export type Value = string | Record<string, string>;

/** The verified result for one key. A member of a plain list is found, and has no values. */
export interface Lookup {
  key: string;
  found: boolean;
  values: Value[];
}

/** What the keys of some records mean. Later releases may add types. */
export type KeyType = "domain" | "ip" | "phone";

/**
 * What `lookupEach` gives for one key: its result, or why it is invalid. With a key type, `rule` is
 * the rule that decided, or null if none covers the key. After an exception the key is not found.
 * In sealed records, `unreadable` marks a hit whose entry did not open. Its cells are then U+FFFD.
 */
export type Outcome =
  (Lookup & { rule?: string | null; unreadable?: true }) | { key: string; error: string };

/**
 * Published records, at one version or following the newest. Every result is verified, absence
 * included. Replicas learn how many keys were asked, and nothing of which they were or whether they
 * were found.
 */
export interface Records {
  /** The dataset's name. */
  readonly name: string;
  /** The version's id. If the handle follows, this and the next four are as of its latest call. */
  readonly version: string;
  /** The number of keys, or with a key type, of rules. */
  readonly size: number;
  /** The names of the value's columns. A plain list and a folder have none. */
  readonly columns: readonly string[];
  /** The case of nearly all keys, if case counts and they have one. A key in the other is missed. */
  readonly keyCase: "upper" | "lower" | null;
  /** The type of the keys, or null if they are matched exactly. */
  readonly keyType: KeyType | null;
  /** Whether `key` is listed. Here and in the next two calls, an invalid key is a `usage` error. */
  has(key: string): Promise<boolean>;
  /** The values of `key`, or null if it is absent. A member of a plain list has an empty array. */
  lookup(key: string): Promise<Value[] | null>;
  /** A result for each key, in order. This costs far less than one key at a time. */
  lookupMany(keys: Iterable<string>): Promise<Lookup[]>;
  /** Like `lookupMany`, with each key's own rule or error. With `values: false` it decodes none. */
  lookupEach(
    keys: Iterable<string>,
    options?: { values?: boolean | undefined },
  ): Promise<Outcome[]>;
}
