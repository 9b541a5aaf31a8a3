// The checks of addresses and tokens that keep shares and tokens from the wrong eyes.

import { BlindsumError, demand, demandOptions } from "../error.js";
import type { Replica } from "../types.js";

export interface Address {
  /** It has no slash at its end. */
  url: string;
  token: string | undefined;
  isLoopback: boolean;
}

export function sameReplica(one: string, other: string): BlindsumError {
  const fact = `${one} and ${other} are one replica, which would learn the key`;
  return new BlindsumError("same-replica", `${fact}; give replicas of different operators`);
}

export function checkAddresses(replicas: readonly Replica[], allowHttp: boolean): Address[] {
  const areSeveral = Array.isArray(replicas) && replicas.length >= 2;
  demand(areSeveral, "one replica would learn the key; give an array of two or more");
  const addresses: Address[] = [];
  for (const replica of replicas as Replica[]) {
    const address = checkAddress(replica, allowHttp);
    for (const earlier of addresses) checkApart(earlier, address);
    addresses.push(address);
  }
  return addresses;
}

function checkAddress(replica: Replica, allowHttp: boolean): Address {
  const given = typeof replica === "string" ? { url: replica } : replica;
  demandOptions(given, ["url", "token"]);
  const { token } = given;
  // The message leaves the address out, since it may hold a password.
  demand(
    /^\s*https?:\/\/[^@?#]+$/i.test(given.url) && URL.canParse(given.url),
    "a replica's address is malformed; write it as https://HOST[:PORT][/PATH]",
  );
  const { href, hostname, protocol } = new URL(given.url);
  const url = href.replace(/\/+$/, "");
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
  demand(
    protocol === "https:" || isLoopback || allowHttp,
    `plain HTTP to ${url} would show an eavesdropper the key; use https, or set allowHttp`,
  );
  demand(
    token === undefined || (typeof token === "string" && /^[ -~]+$/.test(token)),
    `the token for ${url} is malformed; copy it again`,
  );
  return { url, token, isLoopback };
}

function checkApart(one: Address, other: Address): void {
  if (one.url === other.url) throw sameReplica(one.url, other.url);
  demand(
    !one.token || one.token !== other.token || (one.isLoopback && other.isLoopback),
    `${one.url} could use its token on ${other.url}; give each its own`,
  );
}
