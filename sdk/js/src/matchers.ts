// Finds what matches the keys of a version. Only its header decides what is loaded, and never a key.

import { BlindsumError } from "./error.js";
import type { Header } from "./formats/header.js";
import { coveringMatcher } from "./read/covering.js";
import { exactMatcher } from "./read/exact.js";
import type { MakeMatcher } from "./read/matcher.js";
import type { Grammar } from "./rules/grammar.js";
import { ip } from "./rules/ip.js";
import { phone } from "./rules/phone.js";
import type { KeyType } from "./types.js";

export async function loadMatcher(header: Header): Promise<MakeMatcher> {
  const { levels, seal } = header;
  const grammar = levels && (await loadGrammar(levels.keyType));
  if (seal) {
    const { sealedMatcher } = await import("./seals.js").catch(missing("seals.js"));
    return (keys, opens) => sealedMatcher(header, seal, grammar, keys, opens);
  }
  return (keys) =>
    levels && grammar ? coveringMatcher(header, levels, grammar, keys) : exactMatcher(header, keys);
}

export async function loadGrammar(keyType: KeyType): Promise<Grammar> {
  if (keyType !== "domain") return keyType === "ip" ? ip : phone;
  const { domain } = await import("./domains.js").catch(missing("domains.js"));
  return domain;
}

function missing(file: string): (cause: unknown) => never {
  return (cause) => {
    const message =
      "cannot load a part that these records need; " +
      `put the package's dist/${file} beside this script, and reload`;
    throw new BlindsumError("usage", message, { cause });
  };
}
