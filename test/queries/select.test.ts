import { rolling } from "velarium";
import { expect, test } from "vitest";
import { killAndRecover, open, randomOf, thrownBy } from "../support/runtime.js";
import everyKind from "./fixtures/series.js";
import { selectSlowly } from "./twin.js";

const NUMBERS = "count sum mean min max variance stddev ewma accepted rejected".split(" ");
const series = {
  s: rolling({ size: 4, ewma: { alpha: 0.5 }, quantiles: [0.5], labels: ["region", "route"] }),
};

test.for([1, 3])("select agrees with a scan of every key, on %i workers", async (workers) => {
  const runtime = await open(series, { workers });
  const random = randomOf(workers);
  const below = (end) => Math.floor(random() * end);
  const pick = (...choices) => choices[below(choices.length)];
  const anyLabels = () => ({ region: `r${below(3)}`, route: `/${below(500)}` });
  for (let round = 0; round < 3; round++) {
    for (let step = 0; step < 1500; step++) {
      if (random() < 0.1) void runtime.remove("s", anyLabels());
      else runtime.client("s", anyLabels()).push(random() < 0.1 ? NaN : below(9));
    }
    await runtime.flush();
    if (round === 2) await killAndRecover(runtime);
    const rows = runtime.keys("s").map((key) => {
      const [, region, route] = /"(.*?)".*"(.*?)"/.exec(key);
      return { key, labels: { region, route }, view: runtime.client("s", key).stats() };
    });
    for (let query = 0; query < 20; query++) {
      const options = {
        where: pick(
          {},
          {},
          { region: pick("r1", ["r0", "r2", "r0"], [], /[12]/g) },
          { region: "r0", route: pick(/^\/1/y, ["/1", "/2", "/none"]) },
          { key: pick(rows[below(rows.length)].key, /7"}$/) },
        ),
        having: pick(
          {},
          {},
          { count: 2 },
          { variance: null },
          { min: { min: 2 }, max: { max: 6 } },
        ),
        orderBy: pick(undefined, ["quantiles", 0.5], ["last", "value"], ...NUMBERS),
        order: pick(undefined, "asc", "desc"),
        limit: pick(undefined, 0, 1, 10, 300),
      };
      const found = await runtime.select("s", options);
      expect(JSON.stringify(found), JSON.stringify(options)).toBe(
        JSON.stringify(selectSlowly(rows, options)),
      );
    }
  }
});

test("it goes by the view of any kind", async () => {
  const runtime = await open(everyKind, { workers: 2 });
  const sites = async (name, options) =>
    (await runtime.select(name, options)).map(({ labels }) => labels.site).join("");
  for (const [site, value] of Object.entries({ a: 2, b: 3, c: 1 })) {
    runtime.client("bars", { site }).push(value, 0);
    runtime.client("log", { site }).push({ at: new Date(value), big: BigInt(value) });
    runtime.client("quotes", { site }).push(site === "c" ? "ask" : "bid", value);
    runtime.client("cell", { site }).send.set(site === "a" ? "text" : value);
  }
  await runtime.client("bars", { site: "a" }).closeBars();
  expect(await sites("bars", { orderBy: "close", order: "desc" })).toBe("bca");
  expect(await sites("log", { orderBy: ["value", "big"] })).toBe("cab");
  expect(await sites("log", { having: { value: { at: { min: new Date(2) } } } })).toBe("ab");
  expect(await sites("quotes", { orderBy: "bid" })).toBe("abc");
  expect(await sites("quotes", { having: { bid: null } })).toBe("c");
  expect(await sites("cell", { orderBy: [] })).toBe("cba");
  expect(await sites("cell", { having: "text" })).toBe("a");
  expect(await runtime.select("log", { limit: 1 })).toEqual([
    {
      key: '{site="a"}',
      labels: { site: "a" },
      view: runtime.client("log", { site: "a" }).latest(),
    },
  ]);
});

test("it sees what has expired", async () => {
  const runtime = await open({ s: rolling({ duration: 30 }) });
  await runtime.client("s", "a").add(1);
  for (const until = Date.now() + 40; Date.now() < until;);
  expect(await runtime.select("s")).toMatchObject([{ key: "a", view: { count: 0 } }]);
});

test.for([
  ["select", { where: { host: "a" } }, 'one of region, route, key, not "host"'],
  ["select", { where: { route: 1 } }, "where.route must be a string"],
  ["select", { where: /a/ }, "where must be an object"],
  ["select", { having: { maen: 1 } }, "the view has count, sum, mean"],
  ["select", { having: { mean: { above: 1 } } }, '"above"'],
  ["select", { having: { mean: { min: NaN } } }, "having.mean.min must be"],
  ["select", { having: () => true }, "not a function"],
  ["select", { orderBy: ["quantiles", 0.99] }, "the view has 0.5"],
  ["select", { orderBy: "last" }, '["last","time"]'],
  ["select", { order: "up" }, '"asc" or "desc"'],
  ["select", { limit: -1 }, "limit must be"],
  ["select", { top: 1 }, 'no option "top"'],
  ["select", { signal: 1 }, "AbortSignal"],
  ["summarize", { groupBy: "region" }, "a list of labels"],
  ["summarize", { groupBy: ["host"] }, '"host"'],
  ["summarize", { quantiles: [99] }, "from 0 to 1"],
] as const)("%s throws for %j", async ([method, options, message]) => {
  const runtime = await open(series);
  const error = thrownBy(() => runtime[method]("s", options as never));
  expect(error.code).toBe("INVALID_ARGUMENT");
  expect(error.message).toContain(message);
});

test("a query that is under way outlasts close, and a later one is refused", async () => {
  const runtime = await open(series);
  runtime.client("s", { region: "a", route: "b" }).push(1);
  const rows = runtime.select("s");
  await runtime.close();
  expect(await rows).toHaveLength(1);
  await expect(runtime.select("s")).rejects.toMatchObject({ code: "CLOSED", series: "s" });
});
