/** The options as the processes of a cluster compare them. */
import { buckets, history, rolling } from "velarium";
import { expect, it } from "vitest";
import { outlineOf } from "../../src/kinds/outline.js";

const declare = {
  rolling: (options) => rolling({ duration: "1m", ...options }),
  buckets: (options) => buckets({ every: "1d", keep: 1, ...options }),
  history: (options) => history({ duration: "1m", ...options }),
};
const timeZone = "Europe/Paris";
const sum = { of: (value) => value, combine: (a, b) => a + b };

it.each([
  ["rolling", {}, { weighted: false, compute: [], duplicates: "keep" }],
  ["rolling", { compute: ["rate", "slope"] }, { compute: ["slope", "rate", "rate"] }],
  ["buckets", {}, { weighted: false, compute: [], fill: false, bounds: {} }],
  ["buckets", { bounds: [0, 1] }, { bounds: { max: 1, min: 0 } }],
  ["buckets", { timeZone }, { every: "1 day", timeZone: "europe/paris" }],
  ["buckets", { every: "2w", timeZone }, { every: "2 weeks", timeZone }],
  ["buckets", { every: "12mo" }, { every: "1 year" }],
  ["buckets", { every: "1mo" }, { every: "1 month", timeZone: "UTC" }],
  ["history", { aggregate: sum }, { aggregate: { combine: Math.max, of: Number } }],
])("%s: %j is %j", (kind, one, other) => {
  expect(outlineOf(declare[kind](one)).options).toEqual(outlineOf(declare[kind](other)).options);
});

it.each([
  ["rolling", {}, { weighted: true }],
  ["rolling", { compute: ["rate"] }, { compute: ["slope"] }],
  ["rolling", {}, { duplicates: "last" }],
  ["buckets", {}, { weighted: true }],
  ["buckets", {}, { compute: ["rate"] }],
  ["buckets", {}, { fill: true }],
  ["buckets", {}, { bounds: { min: 0 } }],
  ["buckets", {}, { timeZone }],
  ["buckets", { every: "7d", timeZone }, { every: "1w", timeZone }],
  ["buckets", { every: "30d" }, { every: "1mo" }],
  ["history", {}, { duplicates: "first" }],
  ["history", {}, { aggregate: sum }],
])("%s: %j is not %j", (kind, one, other) => {
  expect(outlineOf(declare[kind](one)).options).not.toEqual(
    outlineOf(declare[kind](other)).options,
  );
});
