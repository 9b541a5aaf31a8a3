// The verdict on an entry.

import type { Records, Value } from "blindsum";

import { element } from "./dom.js";
import { invalid, type Notice } from "./notices.js";

export async function verdictOn(key: string, records: Records): Promise<Notice> {
  const [outcome] = await records.lookupEach([key]);
  if ("error" in outcome) return invalid(outcome.error);
  const { found, values, rule, unreadable } = outcome;
  const verdict = found ? " is on the list." : " is not on the list.";
  const details: HTMLElement[] = [
    element("p", "", element("b", "", element("bdi", "", key)), verdict),
  ];
  if (rule) {
    const lead = found ? "It is covered by the rule " : "It is excepted by the rule ";
    details.push(element("p", "", lead, element("code", "", rule)));
  }
  if (unreadable) details.push(element("p", "", "What the list says about it cannot be read."));
  else details.push(...values.map((value) => valueList(value, records.columns)));
  const otherCase = records.keyCase === "upper" ? /[a-z]/ : /[A-Z]/;
  if (!found && records.keyCase && otherCase.test(key)) {
    details.push(
      element("p", "", `The list is in ${records.keyCase} case, and this entry is not.`),
    );
  }
  const proof = `Verified against version ${records.version.slice(0, 12)} of the list.`;
  details.push(element("p", "quiet", proof));
  return { state: found ? "listed" : "absent", title: found ? "Listed" : "Not listed", details };
}

function valueList(value: Value, columns: readonly string[]): HTMLElement {
  const cells = typeof value === "string" ? { [columns.at(0) ?? "value"]: value } : value;
  const rows = Object.entries(cells).flatMap(([column, cell]) => [
    element("dt", "", column),
    element("dd", "", cell),
  ]);
  return element("dl", "", ...rows);
}
