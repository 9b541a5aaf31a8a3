// The round trip before a lookup in sealed records, to a replica that has the seal key.
//
// The number of elements follows from public sizes, and each is uniform. One proof covers a whole
// request, so no replica can make it fail for some keys only. Any operator can claim to have the key,
// so a request that fails goes to the next one that does.

import type { ErrorCode } from "../error.js";
import { bytesToHex } from "../formats/bytes.js";
import type { Refusal } from "../read/matcher.js";
import { randomBytes } from "../scheme/random.js";
import type { Failure } from "../transport/failure.js";
import type { Link } from "../transport/link.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { withinWait } from "../wait.js";
import { Blinded } from "./oprf.js";

/** The start of an output, from which the fingerprints and the ciphers of its entries come. */
export const SECRET_BYTES = 32;

const MOST_ELEMENTS = 1024;
const COVER_BYTES = 32;

/** The parts of the waits, in milliseconds. The first allows for code that is not yet compiled. */
const TIME_TO_START = 20;
const TIME_TO_BLIND = 4;
const TIME_TO_FINALIZE = 8;

/** No problem document can have this as its code. */
const WRONG_PROOF = Symbol();

/** Puts the secret of each of the `inputs` in `secrets`. A missing input is replaced by a random one. */
export async function unseal(
  { dataset, holders }: Agreement,
  seal: Uint8Array,
  inputs: (Uint8Array | undefined)[],
  secrets: Uint8Array,
  warn: Warn,
): Promise<Refusal | undefined> {
  const name = bytesToHex(seal);
  const path = `/datasets/${dataset}/unseal/${name}`;
  const links = holders.filter(({ seals }) => seals.includes(name)).map(({ link }) => link);
  // Each failure leaves one replica out, so their number is the place of the one to ask.
  const failures: Failure[] = [];

  const evaluate = async (link: Link, blinded: Blinded, first: number): Promise<boolean> => {
    const reply = await link.post(path, blinded.request, blinded.replyBytes);
    const count = Math.min(MOST_ELEMENTS, inputs.length - first);
    return withinWait(TIME_TO_START + count * TIME_TO_FINALIZE, () => {
      const outputs = blinded.finalize(seal, reply);
      for (const [place, output] of outputs?.entries() ?? []) {
        secrets.set(output.subarray(0, SECRET_BYTES), (first + place) * SECRET_BYTES);
        output.fill(0);
      }
      return outputs !== undefined;
    });
  };

  for (let first = 0; first < inputs.length; first += MOST_ELEMENTS) {
    if (failures.length === links.length) break;
    const part = inputs.slice(first, first + MOST_ELEMENTS);
    const blinded = await withinWait(
      TIME_TO_START + part.length * TIME_TO_BLIND,
      () => new Blinded(part.map((input) => input ?? randomBytes(COVER_BYTES))),
    );
    for (const link of links.slice(failures.length)) {
      try {
        if (await evaluate(link, blinded, first)) break;
        failures.push(link.failure("gave a wrong proof; tell its operator", WRONG_PROOF));
      } catch (thrown) {
        // Only the request can throw, and a link throws nothing else.
        failures.push(thrown as Failure);
      }
    }
    blinded.wipe();
  }
  if (failures.length === links.length) return refusal(dataset, failures);
  for (const { message } of failures) warn(`unsealed without ${message}`);
  return undefined;
}

function refusal(dataset: string, failures: Failure[]): Refusal {
  const [code, fact] = diagnose(failures);
  const lines = [`${dataset} is sealed, and ${fact}`, ...failures.map(({ message }) => message)];
  const cause = failures.find((failure) => failure.cause)?.cause;
  return [code, lines.join("\n"), cause ? { cause } : {}];
}

function diagnose(failures: Failure[]): [ErrorCode, string] {
  const anyIs = (...codes: unknown[]): boolean => failures.some(({ code }) => codes.includes(code));
  if (failures.length === 0) {
    const remedy =
      "name the publisher's own replica too, or have its operator give it the key " +
      "with serve --seal-key, and open the records again";
    return ["unavailable", `no replica that serves this version has its seal key; ${remedy}`];
  }
  // The replica's own words say when the quota renews.
  if (anyIs("quota")) return ["quota", "this lookup would pass the token's quota"];
  if (anyIs("unauthorized", "forbidden")) {
    const remedy = "give the publisher's replica as { url, token }, with a token that has a quota";
    return ["unauthorized", `this reader may not unseal it; ${remedy}`];
  }
  return [anyIs(WRONG_PROOF) ? "unverified" : "unavailable", "no replica would unseal the keys"];
}
