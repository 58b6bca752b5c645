import { readFileSync } from "node:fs";
import { rolling } from "../../dist/src/index.js";
import { describe, expect, it } from "vitest";
import { rigOf } from "../support/rig.js";
import { exactFigures, isClose } from "./twin.js";

const hardCases = JSON.parse(
  readFileSync(new URL("../data/hard-cases.json", import.meta.url), "utf8"),
);

function figures(values, quantiles = []) {
  const rig = rigOf({ window: rolling({ size: values.length, quantiles }) });
  rig.run(rig.client("window").pushMany(values, [...values.keys()]));
  return rig.client("window").stats();
}

const quantile = (values, q) => figures(values, [q]).quantiles[q];

describe("the hard cases", () => {
  it.each(hardCases)("$name", ({ window: { size, duration }, points, expect: checkpoints }) => {
    // With declared quantiles the worker finishes a long window's figures; without, the reader does.
    const options = { size, duration, clock: "event" };
    const rig = rigOf({
      plain: rolling(options),
      ranked: rolling({ ...options, quantiles: [0.5, 0.9] }),
    });
    const [plain, ranked] = [rig.client("plain"), rig.client("ranked")];
    let next = 0;
    for (const want of checkpoints) {
      for (; next <= want.after; next++) {
        for (const client of [plain, ranked]) client.push(points[next][1], points[next][0]);
      }
      rig.run();
      const { quantiles, ...rest } = ranked.stats();
      expect(plain.stats()).toEqual({ ...rest, quantiles: {} });
      const got = { ...rest, median: quantiles[0.5], p90: quantiles[0.9] };
      for (const name of ["count", "sum", "min", "max"])
        expect(got[name], name).toBe(want[name] + 0);
      for (const name of ["mean", "variance", "median", "p90"]) {
        if (want[name] === 0) expect(got[name], name).toBe(0);
        else expect(isClose(got[name] ?? NaN, want[name] ?? NaN, 3), name).toBe(true);
      }
    }
  });
});

describe("exact arithmetic", () => {
  it("rounds a sum once, however far below the bit that breaks a tie lies", () => {
    expect(figures([2 ** 53, 1]).sum).toBe(2 ** 53);
    expect(figures([2 ** 53, 1, Number.MIN_VALUE]).sum).toBe(2 ** 53 + 2);
    expect(figures([2 ** 53, 3, -Number.MIN_VALUE]).sum).toBe(2 ** 53 + 2);
    expect(figures([1e308, 1e308, 0.1, -1e308, -1e308]).sum).toBe(0.1);
  });

  it("overflows only the figures that are too large themselves", () => {
    expect(figures([1.7e308, 1.7e308])).toMatchObject({
      sum: Infinity,
      mean: 1.7e308,
      variance: 0,
    });
    expect(figures([-1e300, 0, 1e300])).toMatchObject({ variance: Infinity, stddev: 1e300 });
    expect(figures([-1e-300, 0, 1e-300])).toMatchObject({ variance: 0, stddev: 1e-300 });
    expect(quantile([-(2 ** 1023), 2 ** 1023], 0.75)).toBe(2 ** 1022);
  });

  it("gives a constant as its own mean, with no variance", () => {
    for (const value of [0.1, 1 / 3, -1e-310, Number.MAX_VALUE]) {
      expect(figures(Array(3).fill(value))).toMatchObject({ mean: value, variance: 0, stddev: 0 });
    }
  });

  it("stays exact when every limb of many values is at its largest", () => {
    const limbs = [
      2 ** 25 - 2 ** -28,
      2 ** 3 - 2 ** -19 - 2 ** -41 - 2 ** -49,
      2 ** -10 + 2 ** -19 + 2 ** -41 - 2 ** -62,
    ];
    for (const value of limbs) {
      const values = [...Array(3000).fill(value), value * (1 - Number.EPSILON)];
      const { sum, variance } = exactFigures(values);
      expect(figures(values).sum).toBe(sum);
      expect(isClose(figures(values).variance, variance, 1)).toBe(true);
    }
  });

  it("keeps -0 in the points and never gives it as a figure", () => {
    const got = figures([-0, -0], [0, 0.5]);
    expect(got).toMatchObject({
      sum: 0,
      mean: 0,
      min: 0,
      max: 0,
      quantiles: { 0: 0, 0.5: 0 },
      last: { time: 1, value: -0 },
    });
  });

  it("reads a quantile as the decimal that was written", () => {
    expect(quantile([...Array(8).fill(1), ...Array(93).fill(1e300)], 0.07)).toBe(1);
    expect(quantile([-9, 1], 0.9)).toBe(0);
    expect(quantile([-1e300, -1], 1)).toBe(-1);
    expect(quantile([0, 1, 2, 1e300], 2 / 3)).toBe(2);
    expect(quantile([0, 1], Math.SQRT1_2)).toBeCloseTo(Math.SQRT1_2, 15);
  });
});
