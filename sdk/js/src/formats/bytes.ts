// Reads and writes the integers and texts that every binary format is made of.

export { bytesToHex, hexToBytes, utf8ToBytes } from "@noble/hashes/utils.js";

export type Bytes = Uint8Array<ArrayBuffer>;

export const HASH_BYTES = 32;

/** A version's id. */
export const HASH_PATTERN = /^[0-9a-f]{64}$/;

/** The bytes that are encoded at a time. A multiple of 3 needs no padding. */
const BASE64_PIECE = 3 << 10;

// A leading U+FEFF is part of a text, and no mark to be dropped.
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** The text in `bytes`, unless they are not UTF-8. */
export function toText(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

export function toBase64(bytes: Uint8Array): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += BASE64_PIECE) {
    text += btoa(String.fromCharCode(...bytes.subarray(start, start + BASE64_PIECE)));
  }
  return text;
}

/** The bytes of `text`, whose characters the caller has checked. */
export function fromBase64(text: string): Bytes {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

/** `value` as a little-endian integer of this many bytes. */
export function integer(value: number, size: number): Bytes {
  return Uint8Array.from({ length: size }, (_, place) => value / 256 ** place);
}

/** The `parts` end to end. There can be more of them than a call takes arguments. */
export function joined(parts: Uint8Array[]): Bytes {
  const whole = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
  let end = 0;
  for (const part of parts) {
    whole.set(part, end);
    end += part.length;
  }
  return whole;
}

/** Adds `addend` to the start of `sum`, in gf2. */
export function xorInto(sum: Uint8Array, addend: Uint8Array): void {
  for (let place = 0; place < addend.length; place++) sum[place] ^= addend[place];
}

/** All of the bytes ORed together, with no early stop. */
export function anyBits(bytes: Uint8Array): number {
  let bits = 0;
  for (let place = 0; place < bytes.length; place++) bits |= bytes[place];
  return bits;
}

/** Whether two arrays of one length are equal, with no early stop. */
export function areEqual(one: Uint8Array, other: Uint8Array): boolean {
  let bits = 0;
  for (let place = 0; place < one.length; place++) bits |= one[place] ^ other[place];
  return bits === 0;
}

/** Takes parts from the front of some bytes. Past their end it gives nothing, and is `overrun`. */
export class Reader {
  place = 0;
  overrun = false;
  readonly #all: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.#all = bytes;
  }

  get rest(): Uint8Array {
    return this.#all.subarray(this.place);
  }

  /** Like `varint`, this allocates nothing. */
  skip(size: number): void {
    this.place += size;
    if (this.place <= this.#all.length) return;
    this.place = this.#all.length;
    this.overrun = true;
  }

  bytes(size: number): Uint8Array {
    const start = this.place;
    this.skip(size);
    return this.#all.subarray(start, this.place);
  }

  integer(size: number): number {
    return this.bytes(size).reduceRight((value, byte) => value * 256 + byte, 0);
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = this.place < this.#all.length ? this.#all[this.place] : 0;
      this.skip(1);
      value |= (byte & 127) << shift;
      if (byte < 128) break;
    }
    return value;
  }

  text(): string | undefined {
    return toText(this.bytes(this.integer(2)));
  }
}
