import { readFileSync } from "node:fs";
import { actor, buckets, history, rolling, vela } from "velarium";
import { expect, test } from "vitest";
import { releasedDigestOf } from "../../src/cluster/released-digest.js";
import { define } from "../../src/kinds/definition.js";
import { outlineOf } from "../../src/kinds/outline.js";
import definitions from "./fixtures/definitions.js";

const same = (value) => value;

test("a definition has the digest that the release gave it", () => {
  const path = new URL("fixtures/format-1/digests.json", import.meta.url);
  expect(definitions.map(releasedDigestOf)).toEqual(JSON.parse(readFileSync(path, "utf8")));
});

test("a kind's rules, and a new option that is off, do not change the released digest", () => {
  const traits = { options: { novel: { default: false } } };
  const later = (given) => releasedDigestOf(define("rolling", { renamed: 1 }, given, traits));
  const released = releasedDigestOf(rolling({ size: 3 }));
  expect([later({ size: 3 }), later({ size: 3, novel: false })]).toEqual([released, released]);
  expect(later({ size: 3, novel: true })).toBeUndefined();
});

test.each([
  [
    rolling({ duration: "1m", quantiles: [0.9, 0.5], bounds: [0, Infinity] }),
    rolling({ bounds: { min: 0 }, quantiles: [0.5, 0.9], duration: 60_000, clock: "wall" }),
    rolling({ duration: "1m", quantiles: [0.9], bounds: [0, Infinity] }),
  ],
  [
    history({ size: 3, clock: "event" }),
    history({ size: 3, clock: "event", maxSkew: Infinity, recent: 16, within: "60s" }),
    history({ size: 3, clock: "event", maxSkew: "1m" }),
  ],
  [
    buckets({ every: "1s", keep: 3 }),
    buckets({ keep: 3, every: 1000, grace: "0s", offset: 0, onCrash: "resume" }),
    buckets({ every: "1s", keep: 3, offset: 1 }),
  ],
  [
    vela({ a: { limit: 2, errors: 5 }, b: { limit: 2 } }),
    vela({ b: {}, a: {} }, { globals: { limit: 2 } }),
    vela({ a: { limit: 2, initial: [1] }, b: { limit: 2 } }),
  ],
  [
    actor({ init: same, commands: { a: same, b: same } }),
    actor({ commands: { b: () => 1, a: same }, queries: {}, init: () => 0, version: 1 }),
    actor({ init: same, commands: { a: same }, queries: { b: same } }),
  ],
])("options compare by what they mean: %#", (first, respelled, changed) => {
  expect(outlineOf(respelled).options).toEqual(outlineOf(first).options);
  expect(outlineOf(changed).options).not.toEqual(outlineOf(first).options);
});
