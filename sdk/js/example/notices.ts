// What the page says about the list, and about whatever keeps an entry from its verdict.
//
// The package's messages name commands and flags, which a visitor cannot use. So a visitor gets
// advice of the page's own, and the message is folded away for whoever runs the site.

import { BlindsumError, type ErrorCode, type KeyType } from "blindsum";

import { counted, element } from "./dom.js";
import type { List } from "./list.js";
import { SettingsError } from "./settings.js";

/** What stands under the entry. */
export interface Notice {
  state: "busy" | "blank" | "listed" | "absent" | "failed";
  title: string;
  details: HTMLElement[];
}

type Advice = [title: string, advice: string];

const UNAVAILABLE: Advice = [
  "The list could not be checked",
  "Its servers are out of reach or not ready. Try again in a moment, and check your connection.",
];
const MISCONFIGURED: Advice = [
  "This page is not set up properly",
  "Try again later, or tell whoever runs this site.",
];
const ADVICE: Partial<Record<ErrorCode, Advice>> = {
  usage: MISCONFIGURED,
  "same-replica": MISCONFIGURED,
  unauthorized: MISCONFIGURED,
  quota: [
    "This site has used up its checks for now",
    "The list's publisher limits how many entries can be checked. Try again later.",
  ],
  stale: ["The list is out of date", "Its servers have fallen behind. Try again in a few minutes."],
  untrusted: [
    "The list has no current signature",
    "Its publisher does not vouch for what the servers hold. Try again later, and check your device's clock.",
  ],
  storage: [
    "This page cannot use your browser's storage",
    "It keeps the list's latest signature there. Allow or clear this site's data, and try again.",
  ],
  // A lookup that is repeated for this reason would tell the replicas that the check failed.
  unverified: [
    "The answer cannot be trusted",
    "One of the list's servers is damaged or dishonest. Tell whoever runs this site.",
  ],
};

const SIGNATURES = {
  none: ".",
  valid: ", and is signed by its publisher.",
  expired: ", but its publisher's signature has expired.",
};

/** What can be typed for each key type. */
const HINTS: Record<KeyType, string> = {
  domain: "Type a domain name, or paste a URL or a mail address.",
  ip: "Type an IPv4 or IPv6 address.",
  phone: "Type a phone number with + and its country's code.",
};
const EXACT = "Matching is exact: an entry does not cover other spellings, URLs or subdomains.";

const NO_VERDICT = "This says nothing about whether an entry is listed.";

export function description({ records, signature }: List): string {
  if (!records) return "";
  const { keyType } = records;
  const size = keyType ? counted(records.size, "rule") : counted(records.size, "entry", "entries");
  const hint = keyType ? HINTS[keyType] : EXACT;
  return `The list “${records.name}” has ${size}${SIGNATURES[signature]} ${hint}`;
}

export function failure(error: unknown): Notice {
  const [title, advice] = adviceFor(error);
  const details = [
    element("p", "", NO_VERDICT),
    element("p", "", advice),
    forOperator([error instanceof Error ? error.message : String(error)]),
  ];
  return { state: "failed", title, details };
}

/** The `reason` is the package's, which speaks only of the entry. */
export function invalid(reason: string): Notice {
  const sentence = reason.charAt(0).toUpperCase() + reason.slice(1);
  const details = [element("p", "", NO_VERDICT), element("p", "", sentence)];
  return { state: "failed", title: "This entry is not valid", details };
}

export function caution(warnings: string[]): HTMLElement[] {
  if (warnings.length === 0) return [];
  const gist =
    "One of the list's servers is down, slow or behind, so this may not be the newest list.";
  return [element("p", "", gist), forOperator(warnings)];
}

function adviceFor(error: unknown): Advice {
  if (error instanceof SettingsError) return MISCONFIGURED;
  if (error instanceof BlindsumError) return ADVICE[error.code] ?? UNAVAILABLE;
  return UNAVAILABLE;
}

function forOperator(messages: string[]): HTMLElement {
  const summary = element("summary", "", "Details for whoever runs this site");
  const lines = messages.map((message) => element("p", "", message));
  return element("details", "quiet", summary, ...lines);
}
