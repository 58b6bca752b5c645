import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { measureGrowth } from "../../bench/costs/measure.js";
import { expected, synchronous } from "../../bench/costs/subject.js";

// The clock moves only by what the operations say that they cost.
let nowMs = 0;
beforeEach(() => void vi.spyOn(performance, "now").mockImplementation(() => nowMs));
afterEach(() => vi.restoreAllMocks());

const cost = expected("constant");
const costing = (ms) => synchronous(cost, ({ size }) => (nowMs += ms(size)));

function measure(operations, more = {}) {
  const step = { cost, run: async ({ size }) => ((nowMs += size), size) };
  const subject = {
    open: async (input) => ({ size: input.length, runtime: { close: async () => undefined } }),
    operations,
    verify: async () => undefined,
    steps: { clear: step, fill: step },
    ...more,
  };
  return measureGrowth(subject, "shuffled", 8, { cellMs: 50, timedMs: 4 });
}

test("it gives the factor by which each call grows, and sees through a slow spell", async () => {
  let spell = 2;
  const { figures, remarks } = await measure({
    flat: costing(() => 0.5),
    scan: costing((size) => size / 16),
    pairs: costing((size) => size * size),
    amortised: { cost, share: 0.5, run: ({ size }) => (nowMs += size) },
    disturbed: costing((size) => (size === 80 && spell-- > 0 ? 100 : 1)),
  });
  expect(figures).toEqual({
    flat: 1,
    scan: 10,
    pairs: 100,
    amortised: 1,
    disturbed: 1,
    clear: 1,
    fill: 1,
  });
  expect(remarks.scan).toBe("500 µs to 5 ms");
});

test("a cell that never ends is named, and what was measured before it is kept", async () => {
  const stuck = { cost, run: ({ size }) => (size === 80 ? new Promise(() => {}) : (nowMs += 9)) };
  const { figures, remarks } = await measure({ flat: costing(() => 1), stuck });
  expect(figures).toEqual({ fill: 1, flat: 1, stuck: NaN, clear: NaN });
  expect(remarks.stuck).toBe("`stuck` at 80 took over 0.05 s");
});

test("a wrong result gives no figures at all", async () => {
  const verify = () => Promise.reject(new Error("a point is missing"));
  await expect(measure({}, { verify })).rejects.toThrow("a point is missing");
});
