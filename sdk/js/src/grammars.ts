// Finds the grammar of a key type. Only a version's header decides what is loaded, and never a key.

import { BlindsumError } from "./error.js";
import type { Grammar } from "./rules/grammar.js";
import { ip } from "./rules/ip.js";
import { phone } from "./rules/phone.js";
import type { KeyType } from "./types.js";

export async function loadGrammar(keyType: KeyType): Promise<Grammar> {
  if (keyType !== "domain") return keyType === "ip" ? ip : phone;
  try {
    const { domain } = await import("./domains.js");
    return domain;
  } catch (cause) {
    const message =
      "cannot load the tables of domain names; " +
      "put the package's dist/domains.js beside this script, and reload";
    throw new BlindsumError("usage", message, { cause });
  }
}
