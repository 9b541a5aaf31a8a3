// Reads settings.json. No setting comes from the address, since a link must not choose the replicas.

import type { Replica } from "blindsum";

export interface Settings {
  /** The client checks these, and the publisher's key. */
  replicas: Replica[];
  publisher?: string;
  dataset: string;
  example?: string;
}

const NAMES = ["replicas", "dataset", "publisher", "example"];

/** A fault that only whoever runs the site can mend. */
export class SettingsError extends Error {
  constructor(fault: string) {
    super(`settings.json ${fault}`);
  }
}

export async function loadSettings(): Promise<Settings> {
  // A cached copy could lack a publisher's key that has since been added.
  const response = await fetch("settings.json", { cache: "no-store" });
  if (!response.ok) {
    throw new SettingsError(`cannot be loaded (status ${response.status}); put it beside the page`);
  }
  const json = parse(await response.text());
  if (typeof json !== "object" || json === null || Array.isArray(json)) {
    throw new SettingsError('is not an object; write { "replicas": [...], "dataset": "NAME" }');
  }
  // A misspelt `publisher` must not turn its check off.
  const unknown = Object.keys(json).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    throw new SettingsError(`has the unknown setting "${unknown}"; use only ${NAMES.join(", ")}`);
  }
  if (!("dataset" in json) || typeof json.dataset !== "string") {
    throw new SettingsError('names no dataset; add "dataset": "NAME"');
  }
  return json as Settings;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SettingsError(`is not JSON (${(error as SyntaxError).message}); mend its syntax`);
  }
}
