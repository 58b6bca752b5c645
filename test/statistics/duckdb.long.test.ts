/** The figures of four years of weather, against an engine that shares no code with ours. */
import { fileURLToPath } from "node:url";
import { DuckDBInstance } from "@duckdb/node-api";
import { buckets, history, rolling } from "velarium";
import { afterAll, describe, expect, it } from "vitest";
import { rigOf } from "../support/rig.js";
import { open } from "../support/runtime.js";
import { COMPUTED } from "./twin.js";

const DAY = 86_400_000;
const FILE = fileURLToPath(new URL("../../examples/replay/weather.csv", import.meta.url));

const instance = await DuckDBInstance.create(":memory:", {
  threads: "1",
  autoinstall_known_extensions: "false",
});
const connection = await instance.connect();
afterAll(() => {
  connection.closeSync();
  instance.closeSync();
});

async function rowsOf(sql, ...parameters) {
  return (await connection.runAndReadAll(sql, parameters)).getRowObjects();
}

/** Leaving out the days of fog makes the times uneven. */
await connection.run(
  `CREATE TABLE points AS
   SELECT *, lag(time, 1, time) OVER w AS before, lead(time, 1, 'inf') OVER w AS after,
     CASE WHEN value < lag(value) OVER w THEN value ELSE value - lag(value, 1, value) OVER w END AS step
   FROM (
     SELECT location, date, epoch_ms(date::TIMESTAMP)::DOUBLE AS time,
       temp_max AS value, temp_min AS other, precipitation AS weight
     FROM read_csv($1) WHERE weather <> 'fog')
   WINDOW w AS (PARTITION BY location ORDER BY time)`,
  [FILE],
);

const FIGURES = `count(*)::DOUBLE AS count, sum(p.value) AS sum, sum(p.weight) AS weight,
  sum(p.value * p.weight) / nullif(sum(p.weight), 0) AS "weightedMean", sum(p.step) AS increase,
  1000 * sum(p.step) / nullif(max(p.time) - min(p.before), 0) AS rate`;

/** Each value counts for as long as it is in force between `from` and `to`. */
const timeWeighted = (from, to) => `(
  SELECT sum(value * held) / nullif(sum(held), 0) FROM (
    SELECT value, least(after, ${to}) - greatest(time, ${from}) AS held FROM points
    WHERE location = $1 AND after > ${from} AND time <= ${to}))`;

/** DuckDB rounds as it adds, so a sum that cancels has a small absolute error. */
function expectClose(actual, expected) {
  for (const [name, wanted] of Object.entries(expected)) {
    const floor = name === "rate" || name === "slope" ? 1e-18 : 1e-12;
    const isClose =
      wanted === null || actual[name] === null
        ? actual[name] === wanted
        : Math.abs(actual[name] - Number(wanted)) <= floor + 1e-10 * Math.abs(Number(wanted));
    if (!isClose) expect.fail(`${name} is ${actual[name]}, and DuckDB has ${String(wanted)}`);
  }
}

describe.each(["Seattle", "New York"])("in %s", (location) => {
  const readPoints = () =>
    rowsOf(
      "SELECT time, value, other, weight FROM points WHERE location = $1 ORDER BY time",
      location,
    );
  const inWindow = `FROM points now JOIN points p
    ON p.location = now.location AND p.time <= now.time AND p.time > now.time - ${30 * DAY}
    WHERE now.location = $1 GROUP BY now.time, now.value ORDER BY now.time`;

  it("a window of 30 days agrees after each point", async () => {
    const expected = await rowsOf(
      `SELECT ${FIGURES}, nullif(regr_slope(p.value, (p.time - now.time) / 1000), 'nan') AS slope,
         coalesce(${timeWeighted(`now.time - ${30 * DAY}`, "now.time")}, now.value) AS "timeWeightedMean"
       ${inWindow}`,
      location,
    );
    const runtime = await open({
      window: rolling({ duration: "30d", clock: "event", weighted: true, compute: COMPUTED }),
    });
    const client = runtime.client("window");
    const points = await readPoints();
    expect(points.length).toBeGreaterThan(1000);
    for (const [at, { value, time, weight }] of points.entries()) {
      await client.add(value, time, weight);
      expectClose(client.stats(), expected[at]);
    }
  });

  it("months agree, from the points and merged from days, when pairs of days are swapped", async () => {
    const expected = await rowsOf(
      `SELECT *, ${timeWeighted("start", '"end"')} AS "timeWeightedMean" FROM (
         SELECT epoch_ms(date_trunc('month', date))::DOUBLE AS start,
           epoch_ms(date_trunc('month', date) + INTERVAL 1 MONTH)::DOUBLE AS "end",
           arg_min(value, time) AS open, arg_max(value, time) AS close, ${FIGURES}
         FROM points p WHERE location = $1 GROUP BY date_trunc('month', date))
       ORDER BY start DESC`,
      location,
    );
    const options = { keep: 99, weighted: true, compute: COMPUTED.slice(0, 3) };
    const source = { ...options, clock: "event", grace: "20d" };
    const runtime = await open({
      months: buckets({ ...source, every: "1mo" }),
      days: buckets({ ...source, every: "1d" }),
      merged: buckets({ ...options, every: "1mo", from: "days" }),
    });
    const points = await readPoints();
    for (const client of [runtime.client("months"), runtime.client("days")]) {
      for (let at = 0; at < points.length; at++) {
        const { value, time, weight } = points.at(at ^ 1) ?? points[at];
        client.push(value, time, weight);
      }
      await client.closeBars();
    }
    const months = runtime.client("months").recent();
    expect([months.length, expected.length]).toEqual([48, 48]);
    months.forEach((bar, at) => expectClose(bar, expected[at]));
    expect(runtime.client("merged").recent()).toEqual(months);
  });

  it("a user's correlation agrees after each entry", async () => {
    const expected = await rowsOf(
      `SELECT nullif(corr(p.value, p.other), 'nan') AS r ${inWindow}`,
      location,
    );
    const aggregate = {
      of: ([x, y]) => ({ n: 1, x, y, xx: 0, yy: 0, xy: 0 }),
      combine(a, b) {
        const n = a.n + b.n;
        const [dx, dy, share] = [b.x - a.x, b.y - a.y, (a.n * b.n) / n];
        return {
          n,
          x: a.x + (dx * b.n) / n,
          y: a.y + (dy * b.n) / n,
          xx: a.xx + b.xx + dx * dx * share,
          yy: a.yy + b.yy + dy * dy * share,
          xy: a.xy + b.xy + dx * dy * share,
        };
      },
      result: ({ xx, yy, xy }) => (xx * yy > 0 ? xy / Math.sqrt(xx * yy) : null),
    };
    const rig = rigOf({ pairs: history({ duration: "30d", clock: "event", aggregate }) });
    const client = rig.client("pairs");
    for (const [at, { value, other, time }] of (await readPoints()).entries()) {
      rig.run(client.push([value, other], time));
      expectClose({ r: client.aggregate() }, expected[at]);
    }
  });
});
