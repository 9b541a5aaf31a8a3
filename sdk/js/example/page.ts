// Checks an entry against a list, and shows what each replica saw.

import type { Records } from "blindsum";

import { byId, element } from "./dom.js";
import { List } from "./list.js";
import { caution, description, failure, type Notice } from "./notices.js";
import { loadSettings } from "./settings.js";
import { verdictOn } from "./verdict.js";
import { showViews } from "./views.js";

/** The milliseconds between two looks at whether the last check is over, or the signature expired. */
const TICK = 250;

const BLANK = /^[\p{White_Space}\p{Default_Ignorable_Code_Point}]*$/u;

const form = byId("form", HTMLFormElement);
const entry = byId("entry", HTMLInputElement);
const button = byId("check", HTMLButtonElement);
const about = byId("list", HTMLElement);
const result = byId("result", HTMLElement);
const warnings = byId("warnings", HTMLElement);
const seen = byId("seen", HTMLElement);
const views = byId("views", HTMLElement);

let list: List | undefined;
/** The number of entries that have been submitted. Only the last of them gets a verdict. */
let submitted = 0;
/** Openings and checks take turns, so that the log holds the requests of only one. */
let isBusy = false;

function show({ state, title, details }: Notice): void {
  result.dataset.state = state;
  result.replaceChildren(element("h2", "", title), ...details);
}

function describe(): void {
  const text = list ? description(list) : "";
  // Writing it again would undo a visitor's selection.
  if (about.textContent !== text) about.textContent = text;
}

async function open(): Promise<Records> {
  // Until the list has been opened, each attempt reads the settings anew, as they may be mended.
  if (!list?.records) {
    list = undefined;
    const settings = await loadSettings();
    entry.placeholder = settings.example ?? "";
    list = new List(settings, (all) => {
      warnings.replaceChildren(...caution(all));
    });
  }
  list.log.length = 0;
  return list.open();
}

/** Opens the list if need be, and gives what `use` makes of it, or else a notice of the failure. */
async function attempt<T>(use: (records: Records) => T): Promise<Awaited<T> | Notice> {
  isBusy = true;
  try {
    return await use(await open());
  } catch (error) {
    return failure(error);
  } finally {
    isBusy = false;
    describe();
  }
}

async function check(key: string): Promise<void> {
  const turn = ++submitted;
  if (BLANK.test(key)) {
    seen.hidden = true;
    show({ state: "blank", title: "Type an entry to check", details: [] });
    return;
  }
  show({ state: "busy", title: "Checking…", details: [] });
  // A check that began the moment the last one ended would let a replica time that one's result.
  while (isBusy) await new Promise((wake) => setTimeout(wake, TICK));
  if (turn !== submitted) return;
  const notice = await attempt((records) => verdictOn(key, records));
  if (turn !== submitted) return;
  show(notice);
  seen.hidden = !list;
  if (list) showViews(views, list.replicas, list.log);
}

// Nothing is sent while the entry is typed: requests would show its length and its rhythm.
form.addEventListener("submit", (event) => {
  event.preventDefault();
  void check(entry.value);
});
button.disabled = false;

void attempt(() => undefined).then((notice) => {
  if (notice && submitted === 0) show(notice);
  // A statement can expire while the page is idle. This sends nothing.
  setInterval(describe, TICK);
});
