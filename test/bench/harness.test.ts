import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { BareWindow } from "../../bench/contenders/bare-window.js";
import { SelectingWindow, SortedWindow } from "../../bench/contenders/quantile-windows.js";
import { QueueWindow } from "../../bench/contenders/queue-window.js";
import { checkResult } from "../../bench/harness/check.js";
import { Feed } from "../../bench/harness/feed.js";
import { describeMachine, format } from "../../bench/harness/report.js";
import { run, select } from "../../bench/harness/run.js";
import { quantile, summarise } from "../../bench/harness/statistics.js";

/** A row whose repeats give these samples in turn. */
function row(id, samples, more = {}) {
  const left = samples.map((sample) => (typeof sample === "number" ? { value: sample } : sample));
  return { id, label: `the ${id} row`, unit: "ms", measure: () => left.shift(), ...more };
}

async function runRows(rows, repeats) {
  const order = [];
  const suites = await run([{ title: "Table", rows }], repeats, async (_, { id }) => {
    order.push(id);
    return rows.find((candidate) => candidate.id === id).measure();
  });
  const report = { machine: describeMachine(), repeats, scale: 1, seconds: 0, suites };
  return {
    order,
    text: format(report, "markdown"),
    docs: format(report, "docs"),
    ...Object.fromEntries(suites[0].rows.map((report) => [report.id, report])),
  };
}

describe("statistics", () => {
  it("sorts by number, interpolates, and gives half the range as the spread", () => {
    expect(summarise([100, 9, 10])).toEqual({ median: 10, min: 9, max: 100, spread: 4.55 });
    expect(summarise([0, 0]).spread).toBe(0);
    expect(quantile([40, 10, 30, 20], 0.5)).toBe(25);
    expect(() => summarise([])).toThrow("no samples");
  });
});

describe("a run", () => {
  it("interleaves repeats and judges ratios of medians", async () => {
    const versus = [{ atLeast: 2 }, { atMost: 2 }, { below: 2 }].map((target) => ({
      row: "a",
      target,
    }));
    const { order, b, text } = await runRows(
      [row("a", [1, 50, 2]), row("b", [4, 3, 5], { versus })],
      3,
    );
    expect(order.join("")).toBe("ababab");
    expect(b.verdicts.map(({ value, met }) => [value, met])).toEqual([
      [2, true],
      [2, true],
      [2, false],
    ]);
    expect(text).toContain("Targets met: 2 of 3. Missed: b.");
  });

  it("takes the pace off both sides of a ratio, and judges the aim apart from the target", async () => {
    const to = (row) => ({ row, beyond: "pace", target: { atMost: 2 }, aim: { atMost: 1 } });
    const versus = ["map", "slow", "noise"].map(to);
    const baselines = Object.entries({ pace: 3, map: 5, slow: 11, noise: 2 });
    const rows = [...baselines.map(([id, value]) => row(id, [value])), row("own", [7], { versus })];
    const { own } = await runRows(rows, 1);
    expect(own.verdicts.map(({ value, met, aimMet }) => [value, met, aimMet])).toEqual([
      [2, true, false],
      [0.5, true, true],
      [undefined, undefined, undefined],
    ]);
  });

  it("prints the figures for the docs without targets, aims or results", async () => {
    const versus = [{ row: "a", target: { atMost: 2 }, aim: { atMost: 1 } }];
    const { text, docs } = await runRows([row("a", [2]), row("b", [6], { versus })], 1);
    expect(text).toMatch(/≤ 2 +\| ≤ 1 \| MISSED/);
    expect(docs).toMatch(/\| +6 ms \| +3 \| a +\|$/);
    expect(docs).not.toMatch(/target|aim|result|missed/i);
  });

  it("says why one figure of a run is missing, and keeps the others", async () => {
    const sample = { value: 1, figures: { x: 4, y: NaN }, remarks: { x: "fine", y: "too slow" } };
    const x = row("x", [sample], { figure: "x" });
    const reports = await runRows([x, { ...x, id: "y", figure: "y" }], 1);
    expect(reports.x).toMatchObject({ samples: [4], remark: "fine" });
    expect(reports.y.failed).toBe("too slow");
  });

  it("shares the runs of one function, and caps those of a slow row", async () => {
    const a = row("a", [{ value: 1, figures: { other: 7 } }], { maxRepeats: 1 });
    const { order, b } = await runRows([a, { ...a, id: "b", figure: "other" }], 3);
    expect(order).toEqual(["a"]);
    expect(b.summary.median).toBe(7);
  });

  it("gives no figure for a row that is wrong, broken or unavailable", async () => {
    const versus = [{ row: "a", target: { atLeast: 1 } }];
    const { wrong, silent, broken, absent, text } = await runRows(
      [
        row("a", [{ value: 1, result: { sum: 5 } }]),
        row("wrong", [{ value: 9, result: { sum: 6 } }], { agreesWith: "a", versus }),
        row("silent", [9], { agreesWith: "a" }),
        row("broken", [], { measure: () => Promise.reject(new Error("no thread")) }),
        row("absent", [1], { unavailable: () => "no server" }),
      ],
      1,
    );
    for (const report of [wrong, silent, broken, absent]) expect(report.summary).toBeUndefined();
    expect(wrong.verdicts[0].met).toBeUndefined();
    expect(text).toContain("FAILED wrong: against a: sum is 6, but should be 5.");
    expect(text).toContain("FAILED broken: no thread.");
    expect(text).toContain("Skipped absent: no server.");
  });

  it("picks rows by id or by text, with their baselines", () => {
    const rows = [
      row("base", []),
      row("push", [], { versus: [{ row: "base" }] }),
      row("push-many", []),
    ];
    const ids = (text) => select([{ title: "Table", rows }], [text])[0].rows.map(({ id }) => id);
    expect(ids("push")).toEqual(["base", "push"]);
    expect(ids("MANY")).toEqual(["push-many"]);
    expect(() => ids("pull")).toThrow('No row matches "pull"');
  });
});

it("a chosen suite runs alone, but for the baselines that it has in another", () => {
  const first = { title: "First", rows: ["base", "pace", "other"].map((id) => row(id, [])) };
  const second = {
    title: "Second",
    rows: [row("own", [], { versus: [{ row: "base", beyond: "pace" }] })],
  };
  const picked = select([first, second], [], [second]);
  expect(picked.map(({ rows }) => rows.map(({ id }) => id))).toEqual([["base", "pace"], ["own"]]);
  expect(() => select([first, second], ["other"], [second])).toThrow("No row matches");
});

describe("result checks", () => {
  it("allow rounding, but no lost point, NaN or missing field", () => {
    checkResult("x", { mean: 0.1 + 0.2 }, { mean: 0.3 });
    expect(() => checkResult("x", { count: 1e9 - 1 }, { count: 1e9 })).toThrow("count");
    for (const mean of [0.3001, NaN, null, undefined]) {
      expect(() => checkResult("x", { mean }, { mean: 0.3 })).toThrow("mean");
    }
    expect(() => checkResult("x", {}, {})).toThrow("nothing to compare");
  });

  it.each([
    ["walk", BareWindow],
    ["zero-sum", BareWindow],
    ["rising", BareWindow],
    ["falling", QueueWindow],
    ["constant", QueueWindow],
  ])(
    "pass a bare loop on %s input past the end of a lap, until it misses a round",
    async (shape, Window) => {
      const feed = new Feed({ series: 10_000, window: 7, shape });
      const windows = feed.keys.map(() => new Window(feed.window));
      const read = (series) => windows[series].read();
      feed.play(feed.lap + 3, (series, value) => windows[series].add(value));
      await feed.check(read);
      feed.rounds++;
      await expect(feed.check(read)).rejects.toThrow("should be");
    },
  );

  it.each([SelectingWindow, SortedWindow])("hold %o to a sort, with many ties", (Window) => {
    const values = fc.array(fc.nat(5), { minLength: 1500, maxLength: 1500 });
    const property = fc.property(values, fc.integer({ min: 3, max: 900 }), (steps, size) => {
      const input = steps.map((step, index) => step + Math.floor(index / 300));
      const window = new Window(size);
      for (const value of input) window.add(value);
      const held = input.slice(-size);
      expect(window.quantiles()).toEqual({ p50: quantile(held, 0.5), p99: quantile(held, 0.99) });
    });
    fc.assert(property, { seed: 1, numRuns: 30 });
  });
});
