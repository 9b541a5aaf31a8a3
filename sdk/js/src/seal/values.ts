// Checks the text of a sealed entry, as a replica checks the values of one that is not sealed.
//
// A publisher can put millions of values in one entry. So the time is linear in the text, and
// nothing on the heap grows with their number.

import type { Found } from "../formats/bucket.js";
import { anyBits, areEqual, Reader, toText } from "../formats/bytes.js";
import { randomBelow } from "../scheme/random.js";

const BLOCK_BYTES = 16;
const MOST_VALUE_BYTES = 16 << 20;

/** The last prime below 2^26, so that the product of two residues is exact. */
const PRIME = 67_108_859;
const bases = randomBelow(1 << 25);

/** The values in a padded `text`, unless anything is wrong with them or with the padding. */
export function soundValues(text: Uint8Array, columns: number): Found | undefined {
  const input = new Reader(text);
  let count = 0;
  for (let hasMore = true; hasMore; count++) {
    const head = strictVarint(input, text);
    if (head === undefined || head >> 1 > MOST_VALUE_BYTES) return undefined;
    const value = input.bytes(head >> 1);
    if (input.overrun || !hasCells(value, columns)) return undefined;
    hasMore = (head & 1) === 1;
  }
  const padding = input.rest;
  const isPadded =
    text.length % BLOCK_BYTES === 0 && padding.length < BLOCK_BYTES && anyBits(padding) === 0;
  if (!isPadded || (count > 1 && !areDistinct(text, count))) return undefined;
  return { content: text, start: 0, end: input.place, count };
}

/** A varint from the `input` over `bytes`, unless it is cut short, too long or not the shortest. */
function strictVarint(input: Reader, bytes: Uint8Array): number | undefined {
  const start = input.place;
  const number = input.varint();
  const last = bytes[input.place - 1];
  const isShortest = last > 0 || input.place === start + 1;
  return !input.overrun && last < 128 && isShortest ? number : undefined;
}

function hasCells(value: Uint8Array, columns: number): boolean {
  const input = new Reader(value);
  for (let column = 1; column <= columns; column++) {
    const size = column < columns ? strictVarint(input, value) : value.length - input.place;
    if (size === undefined) return false;
    const start = input.place;
    input.skip(size);
    if (input.overrun || !isText(value, start, input.place)) return false;
  }
  return true;
}

function isText(bytes: Uint8Array, start: number, end: number): boolean {
  // A call of the decoder costs far more than a short cell of ASCII does.
  let bits = 0;
  for (let place = start; place < end; place++) bits |= bytes[place];
  return bits < 128 || toText(bytes.subarray(start, end)) !== undefined;
}

/**
 * Puts each value's place in a hash table with linear probing. The hash is a polynomial at a random
 * base, so a publisher cannot choose values that collide.
 */
function areDistinct(text: Uint8Array, count: number): boolean {
  const base = bases.next().value + 2;
  // A slot holds one more than the place of a value's varint, or 0 if it is free.
  const slots = new Uint32Array(Math.min(2 * count, text.length + 1));
  const input = new Reader(text);
  const earlier = new Reader(text);
  for (let left = count; left > 0; left--) {
    const place = input.place;
    const value = input.bytes(input.varint() >> 1);
    let hash = 0;
    for (let at = 0; at < value.length; at++) hash = ((hash + value[at] + 1) * base) % PRIME;
    let slot = hash % slots.length;
    for (; slots[slot] > 0; slot = (slot + 1) % slots.length) {
      earlier.place = slots[slot] - 1;
      const size = earlier.varint() >> 1;
      if (size === value.length && areEqual(earlier.bytes(size), value)) return false;
    }
    slots[slot] = place + 1;
  }
  return true;
}
