// Lookups among random rules, against a matcher that tries every rule in turn.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Client } from "blindsum";

import { publish, startReplicas, urls } from "./support/replicas.js";

const pair = await startReplicas(2);

const SEED = 2026;
let state;

/** A seeded number below `bound`, from the generator of Park and Miller. */
function below(bound) {
  state = (state * 48271) % 2147483647;
  return state % bound;
}

const pick = (choices) => choices[below(choices.length)];
const several = (count, make) => Array.from({ length: count }, make);

/** From the weakest to the strongest at one name, each with its rank. */
const FORMS = [
  ["||N^", 0],
  ["~||N^", 0],
  ["*.N", 0],
  ["~*.N", 0],
  ["N", 0],
  ["~N", 0],
  ["@@||N^", 1],
  ["@@|N^", 1],
  ["||N^$important", 2],
  ["@@||N^$important", 3],
];

const name = (labels) => several(labels, () => pick(["a", "b", "ab"])).join(".");
const digits = (count) => `+${several(count, () => pick("123")).join("")}`;

/** The bits of an address, of which few are set, so that networks nest. */
const bits = (width) => several(width, () => (below(width) < 5 ? 1 : 0)).join("");

function address(binary) {
  const numbers = (size) => binary.match(RegExp(`.{${size}}`, "g")).map((n) => parseInt(n, 2));
  if (binary.length === 32) return numbers(8).join(".");
  const groups = numbers(16).map((group) => group.toString(16));
  return new URL(`http://[${groups.join(":")}]`).hostname.slice(1, -1);
}

/** Each type makes keys, and rules that know what they cover. The highest `strength` decides. */
const TYPES = {
  domain: {
    levels: "1,3,4",
    key: () => ({ text: name(1 + below(6)) }),
    rule() {
      const depth = 2 + below(3);
      const own = name(depth);
      const order = below(FORMS.length);
      const [form, rank] = FORMS[order];
      return {
        text: form.replace("N", own),
        isException: /^[~@]/.test(form),
        strength: 1000 * rank + 10 * depth + order,
        covers: ({ text }) =>
          text === own ? !form.includes("*") : text.endsWith(`.${own}`) && /\*|\|\|/.test(form),
      };
    },
  },
  ip: {
    levels: "0,13,32/0,9,64,100",
    key() {
      const binary = bits(pick([32, 128]));
      return { text: address(binary), binary };
    },
    rule() {
      const width = pick([32, 128]);
      const depth = width / 4 + below((3 * width) / 4 + 1);
      const prefix = bits(width).slice(0, depth);
      return {
        text: address(prefix.padEnd(width, "0")) + (depth < width ? `/${depth}` : ""),
        strength: depth,
        covers: ({ binary }) => binary.length === width && binary.startsWith(prefix),
      };
    },
  },
  phone: {
    levels: "1,4",
    key: () => ({ text: digits(1 + below(6)) }),
    rule() {
      const own = digits(3 + below(3));
      const isExact = below(2) === 1;
      return {
        text: isExact ? own : `${own}*`,
        strength: 2 * own.length + isExact,
        covers: ({ text }) => (isExact ? text === own : text.startsWith(own)),
      };
    },
  },
};

for (const [keyType, { levels, key, rule }] of Object.entries(TYPES)) {
  test(`${keyType}: the rule that decides is the one that a naive matcher finds`, async () => {
    state = SEED;
    for (const flags of [["--levels", levels, "--buckets", "256"], []]) {
      const rules = several(80, rule).sort((one, other) => other.strength - one.strength);
      const rows = rules.map(({ text }) => ({ key: text, value: `of ${text}` }));
      await publish(pair, keyType, rows, "--key-type", keyType, ...flags);
      const keys = several(200, key);
      const expected = keys.map((one) => {
        const best = rules.find(({ covers }) => covers(one));
        if (!best) return { key: one.text, found: false, values: [], rule: null };
        const found = !best.isException;
        return { key: one.text, found, values: found ? [`of ${best.text}`] : [], rule: best.text };
      });
      assert.ok(new Set(expected.map((result) => result.rule)).size > 5);
      const records = await new Client(urls(pair)).records(keyType);
      assert.deepEqual(await records.lookupEach(keys.map(({ text }) => text)), expected);
    }
  });
}
