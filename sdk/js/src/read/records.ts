// The handle of one version of records.

import { demand } from "../error.js";
import type { Header } from "../formats/header.js";
import type { Statement } from "../formats/statement.js";
import type { Lookup, Records } from "../types.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { checkExpiry } from "../versions/signed.js";
import { lookUp } from "./lookup.js";

/** Keys count as being in one case while no more than one in this many has the other. */
const STRAYS = 100;

export function openRecords(
  agreement: Agreement,
  statement: Statement | undefined,
  padTo: number,
  warn: Warn,
): Records {
  const { dataset, version, header } = agreement;
  const ask = async (keys: Iterable<string>, wantsValues: boolean): Promise<Lookup[]> => {
    // A string is iterable too, and would be looked up a letter at a time.
    const isList = typeof keys === "object" && Symbol.iterator in Object(keys);
    demand(isList, "lookupMany takes several keys; give an array");
    // A page can stay open for longer than a statement lasts.
    if (statement) checkExpiry(dataset, statement);
    return lookUp(agreement, { keys: [...keys], padTo, wantsValues }, warn);
  };
  return {
    name: dataset,
    version,
    size: header.keys,
    columns: [...header.columns],
    keyCase: keyCase(header),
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
}

function keyCase({ lowerKeys, upperKeys }: Header): Records["keyCase"] {
  const isRare = (few: number, many: number): boolean => many > 0 && few <= many / STRAYS;
  if (isRare(lowerKeys, upperKeys)) return "upper";
  return isRare(upperKeys, lowerKeys) ? "lower" : null;
}
