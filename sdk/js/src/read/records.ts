// The handle of records.

import { demand, demandOptions } from "../error.js";
import type { Header } from "../formats/header.js";
import { loadMatcher } from "../matchers.js";
import type { Lookup, Outcome, Records } from "../types.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { checkExpiry } from "../versions/signed.js";
import { lookUp } from "./lookup.js";

/** Keys count as being in one case while no more than one in this many has the other. */
const STRAYS = 100;

type Description = Pick<Records, "version" | "size" | "columns" | "keyCase" | "keyType">;

/** A handle that stays at the `opened` version, unless `current` gives one for each call. */
export async function openRecords(
  opened: Agreement,
  padTo: number,
  warn: Warn,
  current?: () => Promise<Agreement>,
): Promise<Records> {
  // Whatever a key type or a seal needs is loaded now, before there is any key.
  await loadMatcher(opened.header);
  const ask = async (
    keys: Iterable<string>,
    wantsValues: boolean,
    explains: boolean,
  ): Promise<Outcome[]> => {
    // A string is iterable too, and would be looked up a letter at a time.
    const isList = typeof keys === "object" && Symbol.iterator in Object(keys);
    demand(isList, "this call takes several keys; give an array");
    // The keys come first, or a replica could time their making from the check to the query.
    const question = { keys: [...keys], padTo, wantsValues, explains };
    const agreement = current ? await current() : opened;
    // A newer version may have another key type, or a seal.
    const makeMatcher = await loadMatcher(agreement.header);
    if (current) Object.assign(records, describe(agreement));
    // A page can stay open for longer than a statement lasts.
    if (agreement.statement) checkExpiry(agreement.dataset, agreement.statement);
    return lookUp(agreement, makeMatcher, question, warn);
  };
  const askOrFail = (keys: Iterable<string>, wantsValues: boolean): Promise<Lookup[]> =>
    ask(keys, wantsValues, false) as Promise<Lookup[]>;
  const records: Records = {
    name: opened.dataset,
    ...describe(opened),
    lookupMany: (keys) => askOrFail(keys, true),
    async lookupEach(keys, options = {}) {
      demandOptions(options, ["values"]);
      const { values = true } = options;
      demand(typeof values === "boolean", "values is a switch; give true or false");
      return ask(keys, values, true);
    },
    async lookup(key) {
      const [{ found, values }] = await askOrFail([key], true);
      return found ? values : null;
    },
    async has(key) {
      const [{ found }] = await askOrFail([key], false);
      return found;
    },
  };
  return records;
}

function describe({ version, header }: Agreement): Description {
  const keyType = header.levels?.keyType ?? null;
  return {
    version,
    size: header.keys,
    columns: [...header.columns],
    keyCase: keyCase(header),
    keyType,
  };
}

function keyCase({ lowerKeys, upperKeys }: Header): Records["keyCase"] {
  const isRare = (few: number, many: number): boolean => many > 0 && few <= many / STRAYS;
  if (isRare(lowerKeys, upperKeys)) return "upper";
  return isRare(upperKeys, lowerKeys) ? "lower" : null;
}
