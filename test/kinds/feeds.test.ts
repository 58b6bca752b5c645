/** Every kind of series that goes by time keeps following its feed. */
import { buckets, history, rolling, vela } from "../../dist/src/index.js";
import { describe, expect, test } from "vitest";
import { rigOf } from "../support/rig.js";
import { randomOf, thrownBy } from "../support/runtime.js";

const T = Date.UTC(2024, 0, 31);
const DAY = 86_400_000;

/** How to declare each kind over a length of time, and the values that it then shows. */
const pointValues = async (rig) =>
  (await rig.run(rig.client("s").values())).map(({ value }) => value);
const KINDS = [
  ["rolling", (duration, rest) => rolling({ duration, ...rest }), pointValues],
  [
    "rolling with a size",
    (duration, rest) => rolling({ duration, size: 500, ...rest }),
    pointValues,
  ],
  [
    "rolling with a mean",
    (duration, rest) => rolling({ duration, ewma: { alpha: 1 }, ...rest }),
    pointValues,
  ],
  ["history", (duration, rest) => history({ duration, ...rest }), pointValues],
  [
    "history with a size",
    (duration, rest) => history({ duration, size: 500, ...rest }),
    pointValues,
  ],
  [
    "buckets",
    (every, rest) => buckets({ every, keep: 9, ...rest }),
    (rig) =>
      [rig.client("s").current(), ...rig.client("s").recent()]
        .filter(Boolean)
        .map(({ high }) => high),
  ],
];

function seriesOf(definition, now = T) {
  const rig = rigOf({ s: definition });
  rig.now = now;
  const client = rig.client("s");
  /** Writes 1 at each time, in one batch, and gives the times that were rejected. */
  const refusedOf = (times) => {
    const from = rig.events.length;
    rig.run(times.forEach((time) => client.push(1, time)));
    return rig.events.slice(from).flatMap(({ rejection }) => rejection?.time ?? []);
  };
  const warnings = () => rig.events.flatMap(({ message }) => message ?? []);
  return { rig, client, refusedOf, warnings };
}

describe.each(KINDS)("%s", (_name, declare, shown) => {
  describe("under the event clock", () => {
    const following = () => {
      const series = seriesOf(declare(60, { clock: "event", maxSkew: 60 }));
      expect(series.refusedOf([0, 1, 2])).toEqual([]);
      return series;
    };

    test("three points that agree end a silence longer than maxSkew", () => {
      const { refusedOf } = following();
      expect(refusedOf([500, 501, 502, 503, 504])).toEqual([500, 501]);
      expect(refusedOf([9000, 9060, 9059, 9061, 505])).toEqual([9000, 9060, 505]);
    });

    test("wild times stay refused: alone, in pairs, between good ones, or at odds", () => {
      const { refusedOf } = following();
      const wild = [1e6, 1e6 + 1];
      expect(refusedOf([...wild, 3, ...wild, 4, 5, ...wild, 6])).toEqual([
        ...wild,
        ...wild,
        ...wild,
      ]);
      expect(refusedOf([1e6, 2e6, 3e6, 1e6, 7])).toEqual([1e6, 2e6, 3e6, 1e6]);
    });

    test("points that share one wild time do not vouch for it, but the next time does", () => {
      const { refusedOf } = following();
      expect(refusedOf([1e6, 1e6, 1e6, 1e6, 3])).toEqual([1e6, 1e6, 1e6, 1e6]);
      expect(refusedOf([500, 500, 500, 501, 501])).toEqual([500, 500, 500]);
    });

    test("a believed time in the future that makes the present late gets a warning", () => {
      const { refusedOf, warnings } = seriesOf(declare("1s", { clock: "event" }));
      expect(refusedOf([T - DAY, T, T - DAY])).toEqual([T - DAY]);
      expect(warnings()).toEqual([]);
      expect(refusedOf([T + DAY, T])).toEqual([T]);
      expect(warnings()).toEqual([expect.stringMatching(/event clock into the future/)]);
    });

    test("a feed whose every gap is above maxSkew gets a warning", () => {
      const { refusedOf, warnings } = following();
      refusedOf([1e6, 3, 64]);
      expect(warnings()).toEqual([]);
      refusedOf([125, 186]);
      expect(warnings()).toEqual([expect.stringMatching(/61 apart.*raise maxSkew/)]);
    });

    test("a run counts on across a new worker and a restart", () => {
      const { rig, refusedOf } = following();
      expect(refusedOf([500])).toEqual([500]);
      rig.replaceWorker();
      expect(refusedOf([501])).toEqual([501]);
      rig.restore(rig.image("s"), "s");
      expect(refusedOf([502])).toEqual([]);
    });
  });

  describe("under the wall clock", () => {
    /** It has 5 from before the clock ran ahead, and 1000 from while it did. */
    function ahead(by) {
      const series = seriesOf(declare("1s"), T - 100);
      const { rig, client } = series;
      rig.run(client.push(5));
      for (const now of [0, 400, 1200]) {
        rig.now = T + by + now;
        rig.run(client.push(1000));
      }
      return series;
    }

    async function expectToFollow({ rig, client, refusedOf, warnings }) {
      expect(await shown(rig)).not.toContain(1000);
      expect(refusedOf([T + 1, T + 2, T + 3])).toEqual([]);
      rig.tick(T + 1500);
      expect(rig.reasonFor(() => client.push(2))).toBeUndefined();
      expect((await shown(rig))[0]).toBe(2);
      expect(warnings()).toEqual([expect.stringMatching(/wall clock is 8640\d\.\d s behind/)]);
      rig.store("s");
      expect(rig.leaks()).toBe(0);
    }

    test("a step back of more than maxSkew is followed at once, with a warning", async () => {
      const series = ahead(DAY);
      series.rig.store("s");
      series.rig.tick(T);
      await expectToFollow(series);
    });

    test("also by a worker's successor", async () => {
      const series = ahead(DAY);
      series.rig.now = T;
      series.rig.shard.tick(0);
      expect(series.rig.runAndDie(12)).toBe(true);
      await expectToFollow(series);
    });

    test("also after a restart", async () => {
      const series = seriesOf(declare("1s"));
      series.rig.restore(ahead(DAY).rig.image("s"), "s");
      series.rig.run(series.rig.shard.rewind(0));
      await expectToFollow(series);
    });

    test("also if only time, and no point, had run ahead", () => {
      const { rig, refusedOf } = seriesOf(declare("1s"));
      refusedOf([T]);
      rig.tick(T + DAY);
      rig.now = T + 10;
      expect(refusedOf([T + 10, T + 11, T + 12])).toEqual([]);
    });

    test("whatever the order of its points, and however often the clock jumps", async () => {
      const random = randomOf(3);
      const { rig, client } = seriesOf(declare(100, { maxSkew: 50 }));
      for (let round = 0; round < 60; round++) {
        const spread = [0, 0, 80][round % 3];
        for (let count = random() * 200; count >= 0; count--) {
          rig.now += Math.floor(random() * 1.5);
          // Each value is its own time, so it shows whether it lies in the future.
          const time = rig.now + Math.floor((random() - 0.5) * spread);
          client.push(time, time);
        }
        rig.store("s");
        rig.tick(rig.now - 51 - Math.floor(random() * 100));
        const values = await shown(rig);
        // A bar that is still running keeps what it has.
        expect(Math.max(...values)).toBeLessThanOrEqual(rig.now + (client.current ? 100 : 0));
        if (client.stats) expect(client.stats().sum).toBe(values.reduce((a, b) => a + b, 0));
        expect(rig.reasonFor(() => client.push(rig.now))).toBeUndefined();
        rig.store("s");
      }
      expect(rig.leaks()).toBe(0);
    });

    test("a small step drops nothing", async () => {
      const { rig } = ahead(30_000);
      rig.tick(T);
      expect(await shown(rig)).toContain(1000);
      expect(rig.advice).toEqual([]);
    });
  });

  describe.each([
    ["seconds", T / 1000],
    ["microseconds", T * 1000],
    ["nanoseconds", T * 1e6],
  ])("times in %s", (unit, time) => {
    const naming = [expect.stringContaining(`looks like ${unit}`)];

    test.each([
      ["against the wall clock", 5000, {}, naming],
      ["against a duration in text", "5s", { clock: "event" }, naming],
      ["but not against a number", 5000, { clock: "event" }, []],
    ])("get one warning with their unit %s", (_case, length, options, expected) => {
      const { refusedOf, warnings } = seriesOf(declare(length, options));
      refusedOf([time, time, time]);
      expect(warnings()).toEqual(expected);
    });
  });

  test("milliseconds, and times that are no dates, get no word on their unit", () => {
    for (const time of [T, 0, 86_400]) {
      const { refusedOf, warnings } = seriesOf(declare("5s", { clock: "event" }));
      expect([refusedOf([time]), warnings()]).toEqual([[], []]);
    }
    const { rig, refusedOf } = seriesOf(declare("5s"));
    refusedOf([T - DAY]);
    expect(rig.advice).toEqual(["late"]);
  });
});

describe("a length such as 0.1 is taken as written", () => {
  test.each([0.1, 0.2, 0.05, 0.001])("by bars of %d", (every) => {
    const { rig, client } = seriesOf(
      buckets({ every, grace: 2 * every, keep: 999, clock: "event" }),
    );
    const times = Array.from({ length: 400 }, (_, i) => Number(((i - 100) * every).toFixed(3)));
    rig.run(client.pushMany(times, times));
    const bars = client.recent().reverse();
    expect(bars.map(({ start, count }) => [start, count])).toEqual(
      times.slice(0, -3).map((time) => [time, 1]),
    );
  });

  test.each([rolling, history])("by windows: %o", async (kind) => {
    const { rig, client } = seriesOf(kind({ duration: 0.3, clock: "event" }));
    for (let tenth = 0; tenth < 100; tenth++) {
      client.push(tenth, tenth / 10);
      expect(await pointValues(rig)).toHaveLength(Math.min(3, tenth + 1));
    }
  });
});

describe("a mean with a half-life", () => {
  test("counts the points that share a time as their mean, however they are sent", () => {
    const definition = rolling({ size: 5, ewma: { halfLife: 10 } });
    const [many, means] = [seriesOf(definition), seriesOf(definition)];
    for (const [step, values] of [[0, 100, 200], [7], [1, 2, 3, 10], [50, 70]].entries()) {
      many.rig.now = means.rig.now = T + 10 * step;
      many.client.push(values[0]);
      many.rig.restore(many.rig.image("s"), "s");
      many.rig.run(many.client.pushMany(values.slice(1)));
      means.rig.run(means.client.push(values.reduce((sum, each) => sum + each) / values.length));
      expect(many.client.stats().ewma).toBeCloseTo(means.client.stats().ewma, 10);
    }
    expect(means.client.stats().ewma).toBeCloseTo((((100 + 7) / 2 + 4) / 2 + 60) / 2, 10);
  });

  test.each([{ size: 5 }, { duration: "1m" }])(
    "moves again after the clock steps back: %o",
    (window) => {
      const { rig, client } = seriesOf(rolling({ ...window, ewma: { halfLife: 10 } }), T + DAY);
      client.push(1000);
      for (let step = 0; step < 5; step++) {
        rig.now = T + 100 * step;
        rig.run(client.push(2));
      }
      expect(client.stats().ewma).toBeCloseTo(2, 3);
      expect(rig.advice).toEqual(["rewind"]);
    },
  );
});

describe.each([
  ["rolling", (options) => rolling({ size: 5, ...options }), (client, value) => client.push(value)],
  [
    "vela",
    (options) => vela({ t: { limit: 5, ...options } }),
    (client, value) => client.push("t", value),
  ],
])("a threshold on %s", (_name, declare, push) => {
  function guarded(options) {
    const { rig, client, warnings } = seriesOf(declare({ threshold: 20, ...options }));
    const passed = (values) => values.filter((value) => !rig.reasonFor(() => push(client, value)));
    return { rig, passed, warnings };
  }

  test.each([3000, 0])(
    "that locks it out after a first %d warns once, and names acceptAfter",
    (first) => {
      const { passed, warnings } = guarded();
      expect(passed([first, ...Array(50).fill(20), first, ...Array(50).fill(20)])).toEqual([
        first,
        first,
      ]);
      expect(warnings()).toEqual([expect.stringContaining("acceptAfter")]);
    },
  );

  test("that refuses scattered outliers says nothing", () => {
    const { passed, warnings } = guarded();
    passed(Array.from({ length: 100 }, (_, i) => (i % 2 ? 500 : 20)));
    expect(warnings()).toEqual([]);
  });

  test("lets the nth value in a row through with acceptAfter, also across a restart", () => {
    const { rig, passed, warnings } = guarded({ acceptAfter: 3 });
    expect(passed([100, 501, 502, 101, 503, 504])).toEqual([100, 101]);
    rig.restore(rig.image("s"), "s");
    expect(passed([505, 506, 9001, 9002, 9003])).toEqual([505, 506, 9003]);
    expect(warnings()).toEqual([]);
  });

  test.each([0, 1.5, "3"])("refuses acceptAfter: %j", (acceptAfter) => {
    expect(thrownBy(() => declare({ threshold: 20, acceptAfter })).message).toContain(
      "acceptAfter",
    );
  });
});

test("acceptAfter lets nothing through that another rule refuses", () => {
  const { rig, client } = seriesOf(
    rolling({ size: 5, threshold: 20, acceptAfter: 2, bounds: [0, 999] }),
  );
  const reasons = [100, 5000, 5000, NaN, 500, 500].map((value) =>
    rig.reasonFor(() => client.push(value)),
  );
  expect(reasons).toEqual([
    undefined,
    "out-of-bounds",
    "out-of-bounds",
    "not-finite",
    "threshold",
    undefined,
  ]);
});
