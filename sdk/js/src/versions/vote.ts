// Asks the replicas no more than it takes to settle their vote on the newest version.

import type { Link } from "../transport/link.js";
import { isConclusive, learn, openQuestion } from "./lists.js";
import { askAll, survey, type Survey, wholeList } from "./survey.js";

/**
 * A survey whose vote is that of whole lists, and which shows where the versions in `also` stand.
 * It asks for short lists, then about the versions in them, and only then for whole lists.
 */
export async function surveyForVote(
  links: Link[],
  dataset: string,
  also: string[],
): Promise<Survey> {
  const { claims, failures } = await survey(links, dataset, also);
  if (isConclusive(claims)) return { claims, failures };

  const asked = openQuestion(claims, also);
  const unsure = claims.filter(({ short }) => short).map(({ link }) => link);
  const later = await survey(unsure, dataset, asked);
  const informed = claims.map((claim) => {
    const answer = later.claims.find(({ link }) => link === claim.link);
    if (!answer) return claim;
    const headers = [...claim.headers, ...answer.headers];
    return { ...claim, ...learn(claim, answer, asked), headers };
  });
  if (isConclusive(informed)) return { claims: informed, failures };

  const [whole, more] = await askAll(claims, async (claim) => {
    const versions = claim.short ? await wholeList(claim.link, dataset) : claim.versions;
    return { ...claim, versions, short: undefined };
  });
  return { claims: whole, failures: [...failures, ...more] };
}
