// Decodes the values of a key that was found.

import type { Value } from "../types.js";
import type { Found } from "./bucket.js";
import { Reader, toBase64, toText } from "./bytes.js";

/** What V8 takes for an object, for a place in an object or an array, and for a string's head. */
const OBJECT_BYTES = 64;
const PLACE_BYTES = 10;
const STRING_BYTES = 24;

/** An object with over 1,020 properties, or with numbers for names, may be a hash table. */
const MOST_PLAIN_PROPERTIES = 1020;
const HASHED_PLACE_BYTES = 72;

/** V8 keeps properties with numbers for names in an array, until it gets this sparse or long. */
const LONGEST_GAP = 1024;
const MOST_ELEMENTS = 20_000;
const SPARE_ELEMENTS = 20;

/** A bound on the heap that the values of the `found` entries take once they are decoded. */
export function decodedBytes(found: Found[], columns: string[]): number {
  const count = found.reduce((sum, one) => sum + one.count, 0);
  const cells = count * Math.max(1, columns.length);
  // Each cell has at least one byte that is not text.
  const text = Math.max(0, found.reduce((sum, { start, end }) => sum + end - start, 0) - cells);
  // Strings of under two characters are shared, and a byte of UTF-8 can take two in a string.
  const strings = Math.min(cells, text / 2) * STRING_BYTES + 2 * text;
  if (columns.length === 1) return count * PLACE_BYTES + strings;
  return count * (PLACE_BYTES + objectBytes(columns)) + strings;
}

function objectBytes(columns: string[]): number {
  const numbers = columns.filter((column) => /^\d+$/.test(column)).map(Number);
  const isHashed = columns.length > MOST_PLAIN_PROPERTIES || numbers.length > 0;
  const places = columns.length * (isHashed ? HASHED_PLACE_BYTES : PLACE_BYTES);
  // A number that is near enough to the array's end grows it to half as far again.
  let elements = 0;
  for (const number of numbers.sort((one, other) => one - other)) {
    if (number < elements + LONGEST_GAP) elements = 1.5 * number + SPARE_ELEMENTS;
  }
  return OBJECT_BYTES + places + Math.min(elements, MOST_ELEMENTS) * PLACE_BYTES;
}

export function decodeValues({ content, start, end, count }: Found, columns: string[]): Value[] {
  if (!content) return [];
  const input = new Reader(content.subarray(start, end));
  return Array.from({ length: count }, () => decode(input.bytes(input.varint() >> 1), columns));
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
