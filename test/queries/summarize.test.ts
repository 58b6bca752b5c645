import { rolling } from "velarium";
import { expect, test } from "vitest";
import { QuantileSearch, Sample, Sieve } from "../../dist/src/queries/ranks.js";
import { killAndRecover, open, randomOf, thrownBy } from "../support/runtime.js";
import everyKind from "./fixtures/series.js";
import { openPoolingTwin } from "./twin.js";

const QUANTILES = [0, 0.07, 0.5, 0.99, 1];

const SHAPES: Record<string, (random: () => number, at: number) => number> = {
  even: (random) => random(),
  ties: (random) => Math.floor(3 * random()) - 1,
  constant: () => -0,
  rising: (_, at) => at,
  offset: (random) => 1e9 + random() / 1000,
  wild: (random) => (random() - 0.5) * 10 ** Math.floor(280 * random() - 140),
};

test.for([
  [1, { size: 700 }],
  [3, { size: 700, quantiles: [0.5] }],
  [2, { duration: 700, clock: "event" }],
] as const)("on %i workers, %j pools as one window would", async ([workers, options]) => {
  const runtime = await open(
    { s: rolling({ ...options, labels: ["shape", "part"] }) },
    { workers },
  );
  const poolSlowly = await openPoolingTwin(QUANTILES);
  const random = randomOf(workers);
  const all = Object.keys(SHAPES).flatMap((shape) =>
    Array.from({ length: 60 }, (_, part) => ({ shape, part: String(part) })),
  );
  for (let round = 0; round < 3; round++) {
    all.forEach((labels, index) => {
      const length = [0, 1, 3, 90, 150, 900][Math.floor(6 * random())];
      const values = Array.from({ length }, (_, at) => SHAPES[labels.shape](random, at));
      // Some windows get late points, and some only ever one that is rejected.
      const times = values.map((_, at) => 500 * round + (index % 5 ? at : 500 * random()));
      runtime.client("s", labels).pushMany([...values, NaN], [...times, 0]);
    });
    if (round === 2) await runtime.flush().then(() => killAndRecover(runtime));
    const actors = await Promise.all(
      all.map(async (labels) => {
        const points = await runtime.client("s", labels).values();
        return { labels, values: points.map(({ value }) => value) };
      }),
    );
    for (const query of [
      {},
      { groupBy: ["shape"] },
      { groupBy: ["part", "shape"], where: { part: /^[12]/ } },
      { where: { shape: ["ties", "even"] } },
      { where: { shape: "none" } },
    ]) {
      const rows = await runtime.summarize("s", { ...query, quantiles: QUANTILES } as never);
      expect(rows).toEqual(await poolSlowly(actors, query));
    }
  }
});

test("the quantiles are the series' own unless others are asked for", async () => {
  const runtime = await open({ s: rolling({ size: 9, quantiles: [0.5] }) });
  runtime.client("s", "a").pushMany([1, 2]);
  runtime.client("s", "b").push(6);
  expect(await runtime.summarize("s")).toMatchObject([{ keys: 2, quantiles: { 0.5: 2 } }]);
  const rows = await runtime.summarize("s", { groupBy: ["key"], quantiles: [] });
  expect(rows.map(({ labels, sum, quantiles }) => [labels, sum, quantiles])).toEqual([
    [{ key: "a" }, 3, {}],
    [{ key: "b" }, 6, {}],
  ]);
});

test("weights are pooled, and the figures of counters are added up", async () => {
  const options = { duration: 50, clock: "event", weighted: true } as const;
  const compute = ["increase", "rate", "slope"] as const;
  const runtime = await open(
    {
      s: rolling({ ...options, compute, labels: ["site", "id"] }),
      one: rolling({ size: 10_000, weighted: true }),
    },
    { workers: 3 },
  );
  const random = randomOf(5);
  let [increase, rate] = [0, 0];
  for (let id = 0; id < 40; id++) {
    const client = runtime.client("s", { site: "a", id: String(id) });
    for (let time = 0; time < 2 * id + 1; time++) {
      const point = [Math.floor(100 * random()), time, 2 ** (200 * random() - 100)] as const;
      client.push(...point);
      if (time > 2 * id - 50) runtime.client("one").push(...point);
    }
    await runtime.flush();
    increase += client.stats().increase;
    rate += client.stats().rate ?? 0;
  }
  runtime.client("s", { site: "b", id: "" }).push(7, 0, 0);
  const [a, b] = await runtime.summarize("s", { groupBy: ["site"] });
  const { weight, weightedMean } = runtime.client("one").stats();
  expect(a).toMatchObject({ weight, weightedMean, increase, rate: expect.closeTo(rate, 6) });
  expect(a).not.toHaveProperty("slope");
  expect(b).toMatchObject({ weight: 0, weightedMean: null, increase: 0, rate: null });
});

test("other kinds are refused", async () => {
  const runtime = await open(everyKind);
  expect(thrownBy(() => runtime.summarize("log" as never)).message).toContain("rolling");
});

/** Runs the rounds over the lists that `listsAt(round)` gives, and counts the values that are sent. */
function search(qs, listsAt) {
  const rounds = new QuantileSearch(qs);
  for (let round = 0, sent = 0; ; round++) {
    const tallies = listsAt(round).map((values) => {
      const tally = rounds.brackets ? new Sieve(rounds.brackets) : new Sample();
      const points = new Float64Array(2 * values.length);
      values.forEach((value, at) => (points[2 * at + 1] = value));
      tally.add(points, 0, points.length);
      return tally.save();
    });
    for (const { values } of tallies) sent += values.length;
    const steps = rounds.take(tallies);
    let step = steps.next();
    while (!step.done) step = steps.next();
    if (step.value) return { found: step.value, round, sent };
  }
}

const countingFrom = (first, length) => Array.from({ length }, (_, at) => first + at);

test("a quantile of unequal shares moves few of the values", () => {
  const lists = [countingFrom(0, 190_000), countingFrom(190_000, 10_000), [200_000], []];
  const { found, sent } = search([0.99], () => lists);
  expect(found).toEqual([198_000]);
  expect(sent).toBeLessThan(40_000);
});

test("values that run away from every bracket still give the exact quantiles of one round", () => {
  const { found, round } = search([0.25, 0.5], (at) => [countingFrom(1e6 * at, 100_001).reverse()]);
  expect(round).toBe(3);
  expect(found).toEqual([3_025_000, 3_050_000]);
});
