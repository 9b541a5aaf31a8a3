// IPv4 and IPv6 addresses.

import { type Grammar, type Invalid, kind, type Path } from "./grammar.js";

const NOT_AN_ADDRESS = "is not an IP address; write it as 192.0.2.1 or 2001:db8::1";
const PERHAPS_OCTAL = "has a number that starts with 0, which some read as octal; leave the 0 out";

const GROUPS = 8;
const LONGEST_IPV6 = "[ffff:ffff:ffff:ffff:ffff:ffff:255.255.255.255]".length;

/** The bytes before those of an IPv4 address that is mapped into IPv6. */
const MAPPED = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 255, 255];

export const ip: Grammar = {
  kinds: [kind(1, "cover")],
  usualRules: 129,
  read(key) {
    const bytes = key.includes(":") ? readIpv6(key) : readIpv4(key);
    if (typeof bytes === "string") return bytes;
    const isMapped = MAPPED.every((byte, place) => bytes[place] === byte);
    const content = Uint8Array.from(isMapped ? bytes.slice(MAPPED.length) : bytes);
    return { tree: content.length === 4 ? 0 : 1, depth: 8 * content.length, content };
  },
  contentAt({ content }, depth) {
    const network = content.slice().fill(0, Math.ceil(depth / 8));
    if (depth % 8 > 0) network[depth >> 3] &= 0xff00 >> (depth % 8);
    return network;
  },
  spell({ tree, depth, content }: Path) {
    const address = tree === 0 ? content.join(".") : spellIpv6(content);
    return depth < 8 * content.length ? `${address}/${depth}` : address;
  },
};

/** Four numbers of up to three digits. Leading zeros are allowed only where octal gives the same. */
function readIpv4(text: string): number[] | Invalid {
  if (!/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) return NOT_AN_ADDRESS;
  const parts = text.split(".");
  if (parts.some((part) => Number(part) > 255)) return NOT_AN_ADDRESS;
  if (parts.some((part) => part.startsWith("0") && Number(part) > 7)) return PERHAPS_OCTAL;
  return parts.map(Number);
}

function readIpv6(text: string): number[] | Invalid {
  if (text.length > LONGEST_IPV6) return NOT_AN_ADDRESS;
  const bare = text.replace(/^\[(.*)\]$/, "$1");
  const halves = bare.replace(/[^:]*\.[^:]*$/, asGroups).split("::");
  const [head, tail = []] = halves.map((half) => (half ? half.split(":") : []));
  const missing = GROUPS - head.length - tail.length;
  // Two colons stand for at least one group.
  const isWhole = halves.length === 1 ? missing === 0 : halves.length === 2 && missing > 0;
  if (!isWhole) return NOT_AN_ADDRESS;
  const groups = [...head, ...Array<string>(missing).fill("0"), ...tail];
  if (!groups.every((group) => /^[0-9a-f]{1,4}$/i.test(group))) return NOT_AN_ADDRESS;
  return groups.map((group) => parseInt(group, 16)).flatMap((group) => [group >> 8, group & 255]);
}

/** The dotted end of an IPv6 address as two groups. One that is malformed stays, and is no group. */
function asGroups(dotted: string): string {
  const bytes = readIpv4(dotted);
  const hasLeadingZero = /\b0\d/.test(dotted);
  return typeof bytes === "string" || hasLeadingZero ? dotted : groupsOf(bytes).join(":");
}

function groupsOf(bytes: ArrayLike<number>): string[] {
  const group = (_: unknown, place: number): string =>
    (256 * bytes[2 * place] + bytes[2 * place + 1]).toString(16);
  return Array.from({ length: bytes.length / 2 }, group);
}

/** As RFC 5952 has it, the first of the longest runs of two or more zero groups is left out. */
function spellIpv6(bytes: Uint8Array): string {
  const whole = groupsOf(bytes).join(":");
  for (let length = GROUPS; length >= 2; length--) {
    const short = whole.replace(new RegExp(`(^|:)0(:0){${length - 1}}(:|$)`), "::");
    if (short !== whole) return short;
  }
  return whole;
}
