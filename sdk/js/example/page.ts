// Checks an entry against a list, and shows what each replica saw.

import { BlindsumError, Client, type Records, type Value } from "blindsum";

import { byId, counted, element } from "./dom.js";
import { recordingInto, type Sent } from "./traffic.js";
import { showViews } from "./views.js";

/** They come from settings.json, and never from the address: a link must not choose the replicas. */
interface Settings {
  replicas: string[];
  dataset: string;
  publisher?: string;
  example?: string;
}

type State = "busy" | "listed" | "absent" | "failed";

const form = byId("form", HTMLFormElement);
const entry = byId("entry", HTMLInputElement);
const button = byId("check", HTMLButtonElement);
const list = byId("list", HTMLElement);
const result = byId("result", HTMLElement);
const warnings = byId("warnings", HTMLElement);
const seen = byId("seen", HTMLElement);
const views = byId("views", HTMLElement);

function show(state: State, title: string, ...details: HTMLElement[]): void {
  result.dataset.state = state;
  result.replaceChildren(element("h2", "", title), ...details);
}

function showError(error: unknown): void {
  const isUnverified = error instanceof BlindsumError && error.code === "unverified";
  const message = error instanceof Error ? error.message : String(error);
  show(
    "failed",
    isUnverified ? "The answer cannot be trusted" : "The list could not be checked",
    element("p", "", "This says nothing about whether an entry is listed."),
    element("p", "quiet", message.charAt(0).toUpperCase() + message.slice(1)),
  );
}

function showValue(value: Value, columns: readonly string[]): HTMLElement {
  const cells = typeof value === "string" ? { [columns.at(0) ?? "value"]: value } : value;
  const rows = Object.entries(cells).flatMap(([column, cell]) => [
    element("dt", "", column),
    element("dd", "", cell),
  ]);
  return element("dl", "", ...rows);
}

function showOutcome(records: Records, key: string, values: Value[] | null): void {
  const verdict = values ? " is on the list." : " is not on the list.";
  const details: HTMLElement[] = [
    element("p", "", element("b", "", element("bdi", "", key)), verdict),
  ];
  details.push(...(values ?? []).map((value) => showValue(value, records.columns)));
  const otherCase = records.keyCase === "upper" ? /[a-z]/ : /[A-Z]/;
  if (!values && records.keyCase && otherCase.test(key)) {
    details.push(
      element("p", "", `The list is in ${records.keyCase} case, and this entry is not.`),
    );
  }
  const proof = `Verified against version ${records.version.slice(0, 12)} of the list.`;
  details.push(element("p", "quiet", proof));
  show(values ? "listed" : "absent", values ? "Listed" : "Not listed", ...details);
}

async function start(): Promise<void> {
  const response = await fetch("settings.json");
  if (!response.ok) throw new Error("this page has no settings.json; put one beside it");
  const settings = (await response.json()) as Settings;
  const { dataset, publisher } = settings;
  const log: Sent[] = [];
  const record = recordingInto(log);
  const heard = new Set<string>();
  const showWarnings = (): void => {
    warnings.replaceChildren(...[...heard].map((text) => element("li", "", `Warning: ${text}`)));
  };
  const client = new Client(settings.replicas, {
    publisher,
    storage: publisher ? localStorage : undefined,
    fetch: (url, init) => {
      // A warning stands until the replicas are next asked for their versions.
      if (url.includes("/info?")) heard.clear();
      showWarnings();
      return record(url, init);
    },
    onWarning: (message) => {
      heard.add(message);
      showWarnings();
    },
  });
  const replicas = settings.replicas.map((url) => new URL(url).href.replace(/\/+$/, ""));

  const describe = (records: Records): void => {
    const size = counted(records.size, "entry", "entries");
    const signed = publisher ? ", and is signed by its publisher" : "";
    list.textContent = `The list “${dataset}” has ${size}${signed}.`;
  };
  let following: Records | undefined;
  const open = async (): Promise<Records> => {
    following ??= await client.records(dataset, { follow: true });
    describe(following);
    return following;
  };

  // The clock alone decides when the handle asks for a newer version, so all results look alike.
  const check = async (key: string): Promise<void> => {
    button.ariaDisabled = "true";
    show("busy", "Checking…");
    log.length = 0;
    try {
      const records = await open();
      const values = await records.lookup(key);
      describe(records);
      showOutcome(records, key, values);
    } catch (error) {
      showError(error);
    }
    seen.hidden = false;
    showViews(views, replicas, log);
    button.ariaDisabled = "false";
  };

  if (settings.example) entry.placeholder = settings.example;
  // Nothing is sent while the entry is typed: requests would show its length and its rhythm.
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (button.ariaDisabled !== "true") void check(entry.value);
  });
  try {
    await open();
  } finally {
    button.disabled = false;
  }
}

start().catch((error: unknown) => {
  list.textContent = "";
  showError(error);
});
