// Statements that the command line would not make.

import { ed25519 } from "@noble/curves/ed25519.js";

/** `note` with `to` in place of `from`, and signed again with the text of a secret key. */
export function resigned(note, secretKey, from, to) {
  const [, id, encoded] = /blindsum\+(\w+)\+(\S+)/.exec(secretKey);
  const text = note.slice(0, note.indexOf("\n\n") + 1).replace(from, to);
  const signature = ed25519.sign(Buffer.from(text), Buffer.from(encoded, "base64").subarray(1));
  const line = Buffer.concat([Buffer.from(id, "hex"), signature]).toString("base64");
  return `${text}\n\u2014 blindsum ${line}\n`;
}
