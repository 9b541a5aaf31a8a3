// ToASCII of UTS 46, from tables of one Unicode version whatever the platform has.

import { toASCII } from "tr46";

export function toAscii(name: string): string | null {
  return toASCII(name, { checkBidi: true, checkJoiners: true });
}

/**
 * Whether `name` has a combining mark that is newer than the engine. tr46 takes NFC from the engine,
 * which would leave such a mark out of order, and so give a spelling that no list holds.
 */
export function hasUnknownMark(name: string): boolean {
  const isValid = (label: string): boolean =>
    toASCII(label, { checkBidi: false, checkJoiners: false }) !== null;
  // A mark may follow a letter, but cannot start a label.
  const isMark = (character: string): boolean => !isValid(character) && isValid(`a${character}`);
  return name.match(/\p{Unassigned}/gu)?.some(isMark) ?? false;
}

// An engine compiles each large pattern in its first two uses, for narrow and for wide strings.
// These names reach them all as the module loads, so that no key's script lengthens a wait.
const SAMPLES = ["é.a1", "é.a1.א1", "ā.א1", "1.א", "\u0628\u200c\u0628", "é\u200c"];
for (const name of [...SAMPLES, ...SAMPLES]) {
  toAscii(name);
  hasUnknownMark(name);
}
