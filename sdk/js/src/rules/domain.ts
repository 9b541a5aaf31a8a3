// Domain names, and the hosts of URLs and mail addresses.

import { utf8ToBytes } from "../formats/bytes.js";
import { type Grammar, type Invalid, kind, type Path } from "./grammar.js";
import { hasUnknownMark, toAscii } from "./uts46.js";

const NOT_A_NAME = "is not a domain name; give a name, a URL or a mail address";
const AN_ADDRESS = "is an IP address, and not a domain name; look it up in a list of addresses";
const IN_DOUBT = "could be a mail address or a URL; give its scheme, or only its host";
const TOO_NEW = "has a combining mark that this platform does not know; give the name in xn-- form";

const MOST_HOST_BYTES = 4096;
const MOST_NAME_BYTES = 253;
const DOT = 0x2e;

export const domain: Grammar = {
  kinds: [
    kind(1, "cover", "||", "^"),
    kind(2, "cover", "~||", "^", 0, true),
    kind(3, "below", "*."),
    kind(4, "below", "~*.", "", 0, true),
    kind(5, "exact"),
    kind(6, "exact", "~", "", 0, true),
    kind(7, "cover", "@@||", "^", 1, true),
    kind(8, "exact", "@@|", "^", 1, true),
    kind(9, "cover", "||", "^$important", 2),
    kind(10, "cover", "@@||", "^$important", 3, true),
  ],
  // That is a name of 16 labels.
  usualRules: 113,
  read,
  contentAt({ content, depth: labels }, depth) {
    let start = 0;
    for (let left = labels; left > depth; left--) start = content.indexOf(DOT, start) + 1;
    return content.subarray(start);
  },
  spell: ({ content }) => String.fromCharCode(...content),
};

function read(key: string): Path | Invalid {
  const rest = key.replace(/^[A-Za-z][A-Za-z0-9+.-]*:\/\//, "");
  // Browsers take a backslash for a slash.
  const [authority] = rest.split(/[/\\?#]/, 1);
  const hasScheme = rest.length < key.length;
  if (!hasScheme && rest.includes("@", authority.length)) return IN_DOUBT;
  const hostAndPort = authority.slice(authority.lastIndexOf("@") + 1);
  return readName(hostAndPort.replace(/:\d+$/, ""));
}

function readName(host: string): Path | Invalid {
  const size = utf8ToBytes(host).length;
  if (size > MOST_HOST_BYTES) return NOT_A_NAME;
  // Lists hold names in `xn--` that UTS 46 refuses, and those must still be found.
  const ascii = size === host.length ? host.toLowerCase() : toAscii(host);
  if (ascii === null) return NOT_A_NAME;
  if (hasUnknownMark(host)) return TOO_NEW;
  const name = ascii.replace(/\.$/, "");
  const labels = name.split(".");
  const areLabels = labels.every((label) => /^[a-z0-9_-]{1,63}$/.test(label));
  if (name.length > MOST_NAME_BYTES || !areLabels) return NOT_A_NAME;
  if (/^\d+$/.test(labels[labels.length - 1])) return AN_ADDRESS;
  return { tree: 0, depth: labels.length, content: utf8ToBytes(name) };
}
