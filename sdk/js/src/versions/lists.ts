// The replicas' lists of versions, and the vote among them.
//
// A list is whole if it has every version. A short one has the newest few, and answers for some
// others that its replica was asked about. So it does not show that the replica lacks a version,
// and the winner of a vote stands only if every list answers for each rival: a version that could
// beat the winner if it had more holders.

import { MOST_ASKED } from "../formats/holdings.js";

/** One replica alone could have made a version up, and would learn the key. */
export const QUORUM = 2;

export interface List {
  /** Each version that the replica is known to hold, newest first, with 0 as the age of that one. */
  versions: Map<string, { age: number }>;
  /** Absent if the list is whole. */
  short?: {
    /** The newest versions, with no gap. The others that it holds are older than all of these. */
    listed: string[];
    asked: string[];
  };
}

/** The list of a replica whose newest versions are `listed`, and which holds the older `held`. */
export function listOf(listed: string[], held: string[] = []): List {
  const distinct = [...new Set([...listed, ...held])];
  return { versions: new Map(distinct.map((version, age) => [version, { age }])) };
}

/** A short list, from a replica that was `asked` about some versions and holds those in `held`. */
export function shortList(listed: string[], asked: string[], held: string[]): List {
  return { ...listOf(listed, held), short: { listed: [...new Set(listed)], asked } };
}

/**
 * Adds to a short `list` what a `later` one says about the versions that were `asked` about. Other
 * new versions are ignored, so that a fast feed cannot keep raising new questions.
 */
export function learn(list: List, later: List, asked: string[]): List {
  const held = [...later.versions.keys()].filter((version) => asked.includes(version));
  const listed = list.short?.listed ?? [];
  // Those above the earlier top have arrived meanwhile, and must not pass for old ones.
  const arrived = held.slice(0, Math.max(0, held.indexOf(listed[0])));
  return shortList([...arrived, ...listed], asked, held);
}

/** The newest version of each list that has one. */
export function tops(lists: List[]): string[] {
  return lists.flatMap(({ versions }) => versions.keys().next().value ?? []);
}

export function holdersOf<T extends List>(lists: T[], version: string): T[] {
  return lists.filter(({ versions }) => versions.has(version));
}

/** Whether each list shows either that its replica holds `version`, or that it does not. */
export function answerFor(lists: List[], version: string): boolean {
  return lists.every(
    ({ versions, short }) => !short || versions.has(version) || short.asked.includes(version),
  );
}

/** The lists that have `one` as newer than `other`, less those that have it as older. */
export function lead(lists: List[], one: string, other: string): number {
  let votes = 0;
  for (const { versions } of lists) {
    const first = versions.get(one);
    const second = versions.get(other);
    if (first && second) votes += Math.sign(second.age - first.age);
  }
  return votes;
}

/**
 * The versions that two replicas hold, once for each holder. A tied vote goes to the earlier one
 * here: the version that some replica lists first, and then the lower id.
 */
function candidatesIn(lists: List[]): string[] {
  return lists
    .flatMap(({ versions }) => [...versions])
    .filter(([version]) => holdersOf(lists, version).length >= QUORUM)
    .sort(([a, one], [b, other]) => one.age - other.age || (a < b ? -1 : 1))
    .map(([version]) => version);
}

/** The newest of the versions that two replicas hold, by the votes of those that hold both. */
export function newest(lists: List[]): string | undefined {
  let best: string | undefined;
  for (const next of candidatesIn(lists)) {
    if (!best || lead(lists, next, best) > 0) best = next;
  }
  return best;
}

/** Whether `newest` gives what it would with whole lists. */
export function isConclusive(lists: List[]): boolean {
  // With too few replies there is no version to find, however long the lists.
  if (lists.length < QUORUM || lists.every(({ short }) => !short)) return true;
  const winner = newest(lists);
  const rivals = winner && rivalsOf(lists, winner);
  if (!rivals) return false;

  // Votes can run in a circle, whose outcome turns on versions that no list has answered for. So
  // the winner must beat each candidate that comes before it, and lose to no rival.
  const candidates = candidatesIn(lists);
  const earlier = candidates.slice(0, candidates.indexOf(winner));
  const isSettled = (rival: string): boolean =>
    answerFor(lists, rival) &&
    (holdersOf(lists, rival).length < QUORUM || lead(lists, winner, rival) >= 0);
  return rivals.every(isSettled) && earlier.every((other) => lead(lists, winner, other) > 0);
}

/**
 * The versions that stand above `winner` in a list, or as high in any list as it does at best,
 * which would win them a tie. There are none to give if they may lie beyond a short list.
 */
function rivalsOf(lists: List[], winner: string): string[] | undefined {
  // Any rival needs a second holder, which has the winner on top and so ties the vote.
  const dissenters = lists.filter(({ versions }) => versions.get(winner)?.age !== 0);
  if (dissenters.length <= 1) return tops(lists);

  const ages = lists.map(({ versions }) => versions.get(winner)?.age);
  const best = Math.min(...ages.map((age) => age ?? Infinity));
  let rivals: string[] = [];
  for (const [place, { versions, short }] of lists.entries()) {
    const lowest = ages[place] ?? best;
    if (short && lowest >= short.listed.length) return undefined;
    rivals = rivals.concat([...versions.keys()].slice(0, lowest + 1));
  }
  return rivals;
}

/** What to ask about next: the top of each list, `also`, and then the versions highest in any. */
export function openQuestion(lists: List[], also: string[]): string[] {
  const highest = lists.flatMap(({ versions }) => [...versions].slice(0, MOST_ASKED));
  highest.sort(([, one], [, other]) => one.age - other.age);
  return question([...tops(lists), ...also, ...highest.map(([version]) => version)]);
}

/** The first distinct `versions`, as many as one request may ask about. */
export function question(versions: string[]): string[] {
  return [...new Set(versions)].slice(0, MOST_ASKED);
}
