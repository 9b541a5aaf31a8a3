// Searches a verified bucket. Nothing here can fail, or it would fail only for some keys.

import type { Value } from "../types.js";
import { areEqual, Reader, toBase64, toText } from "./bytes.js";
import type { Header } from "./header.js";
import { FINGERPRINT_BYTES } from "./key.js";

/** The values of the entry with this `fingerprint`, if there is one. It reads every entry. */
export function search(
  header: Header,
  content: Uint8Array,
  fingerprint: Uint8Array,
): Value[] | undefined {
  const input = new Reader(content);
  let found: Uint8Array[] | undefined;
  while (input.rest.length > 0) {
    const isWanted = areEqual(fingerprint, input.bytes(FINGERPRINT_BYTES));
    const values = header.hasValues ? readValues(input) : [];
    if (isWanted && !input.overrun) found = values;
  }
  return found?.map((value) => decode(value, header.columns));
}

function readValues(input: Reader): Uint8Array[] {
  const values = [];
  let head;
  do {
    head = input.varint();
    values.push(input.bytes(head >> 1));
  } while (head & 1);
  return values;
}

function decode(value: Uint8Array, columns: string[]): Value {
  if (columns.length <= 1) return toText(value) ?? { base64: toBase64(value) };
  const input = new Reader(value);
  const cells = columns.map((column, place): [string, string] => {
    const cell = place === columns.length - 1 ? input.rest : input.bytes(input.varint());
    return [column, toText(cell) ?? ""];
  });
  // Unlike an assignment, this makes a property even of a column named `__proto__`.
  return Object.fromEntries(cells);
}
