// The handle of records.

import { demand } from "../error.js";
import type { Header } from "../formats/header.js";
import type { Lookup, Records } from "../types.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { checkExpiry } from "../versions/signed.js";
import { lookUp } from "./lookup.js";

/** Keys count as being in one case while no more than one in this many has the other. */
const STRAYS = 100;

type Description = Pick<Records, "version" | "size" | "columns" | "keyCase">;

/** A handle that stays at the `opened` version, unless `current` gives one for each call. */
export function openRecords(
  opened: Agreement,
  padTo: number,
  warn: Warn,
  current?: () => Promise<Agreement>,
): Records {
  const ask = async (keys: Iterable<string>, wantsValues: boolean): Promise<Lookup[]> => {
    // A string is iterable too, and would be looked up a letter at a time.
    const isList = typeof keys === "object" && Symbol.iterator in Object(keys);
    demand(isList, "lookupMany takes several keys; give an array");
    // The keys come first, or a replica could time their making from the check to the query.
    const question = { keys: [...keys], padTo, wantsValues };
    const agreement = current ? await current() : opened;
    if (current) Object.assign(records, describe(agreement));
    // A page can stay open for longer than a statement lasts.
    if (agreement.statement) checkExpiry(agreement.dataset, agreement.statement);
    return lookUp(agreement, question, warn);
  };
  const records: Records = {
    name: opened.dataset,
    ...describe(opened),
    lookupMany: (keys) => ask(keys, true),
    async lookup(key) {
      const [{ found, values }] = await ask([key], true);
      return found ? values : null;
    },
    async has(key) {
      const [{ found }] = await ask([key], false);
      return found;
    },
  };
  return records;
}

function describe({ version, header }: Agreement): Description {
  return { version, size: header.keys, columns: [...header.columns], keyCase: keyCase(header) };
}

function keyCase({ lowerKeys, upperKeys }: Header): Records["keyCase"] {
  const isRare = (few: number, many: number): boolean => many > 0 && few <= many / STRAYS;
  if (isRare(lowerKeys, upperKeys)) return "upper";
  return isRare(upperKeys, lowerKeys) ? "lower" : null;
}
