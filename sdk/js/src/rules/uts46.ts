// ToASCII of UTS 46, from tables of one Unicode version whatever the platform has.

import { toASCII } from "tr46";

export function toAscii(name: string): string | null {
  return toASCII(name, { checkBidi: true, checkJoiners: true });
}

// An engine compiles each large pattern in its first two uses, for narrow and for wide strings.
// These names reach them all as the module loads, so that no key's script lengthens a wait.
const SAMPLES = ["é.a1", "é.a1.א1", "ā.א1", "1.א", "\u0628\u200c\u0628", "é\u200c"];
for (const name of [...SAMPLES, ...SAMPLES]) toAscii(name);
