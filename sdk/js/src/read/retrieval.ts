// Walks every window of every shard: plans, sends and decodes.
//
// Nothing here branches on a function or a result, so what is sent, and when, depends on neither.

import type { Frame, Split } from "../formats/query.js";
import { decodeInto, share } from "../scheme/masked.js";
import { stripeBytes } from "../scheme/shape.js";
import { type Failure, tooFew } from "../transport/failure.js";
import type { Agreement, Warn } from "../versions/agree.js";
import { QUORUM } from "../versions/lists.js";
import { askAll } from "../versions/survey.js";
import type { Roster } from "./roster.js";

/** What a lookup asks for. */
export interface Wanted {
  /** For each sum of each row, the bucket that it will be, or EMPTY. */
  slots: Int32Array;
  /** One for each unit, if the rows are split. */
  splits: Split[];
}

/** What one query to each replica covers. */
interface Step {
  frame: Frame;
  firstRow: number;
  rows: number;
}

export class Retrieval {
  /** The padded file of each slot, which nothing has checked yet. */
  readonly files: Uint8Array[];
  /** Whether all that was decoded beyond the files' ends was zero. */
  zeroPastEnd = true;

  readonly #agreement: Agreement;
  readonly #roster: Roster;
  readonly #wanted: Wanted;
  readonly #warn: Warn;
  /** Each replica that has been left out, by its address, with the reason. */
  readonly #leftOut = new Map<string, Failure>();

  constructor(agreement: Agreement, roster: Roster, wanted: Wanted, warn: Warn) {
    this.#agreement = agreement;
    this.#roster = roster;
    this.#wanted = wanted;
    this.#warn = warn;
    this.files = Array.from(wanted.slots, () => new Uint8Array(agreement.header.fileBytes));
  }

  /** Takes every step, a few at a time. No request is still open when it returns or throws. */
  async walk(): Promise<void> {
    const { inFlight } = this.#roster.pace;
    const steps = this.#steps();
    const worker = async (): Promise<void> => {
      for (const step of steps) await this.#take(step);
    };
    // Every worker ends before the first error is given, so that none outlives the lookup.
    const outcomes = await Promise.allSettled(Array.from({ length: inFlight }, worker));
    for (const outcome of outcomes) {
      if (outcome.status === "rejected") throw outcome.reason;
    }
    for (const { message } of this.#leftOut.values()) this.#warn(`left out ${message}`);
  }

  *#steps(): Generator<Step> {
    const { dataset, version } = this.#agreement;
    const { shape, window, inQuery } = this.#roster.pace;
    const { header, shardFiles: files, units, rowsInUnit } = shape;
    for (let offset = 0; offset < header.fileBytes; offset += window) {
      const length = Math.min(window, header.fileBytes - offset);
      for (let unit = 0; unit < units; unit += inQuery) {
        const split = this.#wanted.splits.at(unit);
        const rows = Math.min(inQuery, units - unit) * rowsInUnit;
        for (let first = 0; first < header.buckets; first += files) {
          const firstFile = files < header.buckets ? first : undefined;
          const frame = { dataset, version, files, firstFile, offset, length, split };
          yield { frame, firstRow: unit * rowsInUnit, rows };
        }
      }
    }
  }

  /** Each attempt at a step has masks of its own, so no replica ever gets a second share of one. */
  async #take({ frame, firstRow, rows }: Step): Promise<void> {
    const { header, sumsInRow } = this.#roster.pace.shape;
    const { offset, length, firstFile } = frame;
    const functions = Array.from({ length: rows }, (_, row) =>
      this.#wanted.slots.subarray((firstRow + row) * sumsInRow, (firstRow + row + 1) * sumsInRow),
    );
    const windows = this.files
      .slice(firstRow * sumsInRow, (firstRow + rows) * sumsInRow)
      .map((file) => file.subarray(offset, offset + length));
    const stripe = `${frame.version.slice(0, 12)}-${Math.floor(offset / stripeBytes(header))}`;
    const route = firstFile === undefined ? stripe : `${stripe}-${firstFile}`;

    for (;;) {
      const links = this.#roster.links.filter((link) => !this.#leftOut.has(link.url));
      if (links.length < QUORUM) throw tooFew([...this.#leftOut.values()]);
      const queries = share(frame, functions, links.length);
      const size = windows.length * Math.ceil(length / (links.length - 1));
      const [answers, failures] = await askAll(links, (link, place) =>
        link.post("/answer", queries[place], size, route),
      );
      for (const query of queries) query.fill(0);
      for (const failure of failures) this.#leftOut.set(failure.url, failure);
      if (failures.length > 0) continue;

      const zeroPastEnd = decodeInto(windows, answers);
      for (const answer of answers) answer.fill(0);
      this.zeroPastEnd &&= zeroPastEnd;
      return;
    }
  }
}
