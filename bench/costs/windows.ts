/** `rolling` and `history`, with a size, a duration or both. */
import {
  type AggregateClient,
  history,
  type HistoryClient,
  type Point,
  rolling,
  type RollingClient,
  type RollingOptions,
  start,
} from "velarium";
import sums from "../contenders/sums.js";
import { clearAndFill, Points, type PointState, pushManyNext, pushNext, writes } from "./points.js";
import {
  type Cost,
  type Costs,
  documented,
  expected,
  inFlight,
  oneByOne,
  type Operation,
  pushAll,
  same,
  type Step,
  type Subject,
  synchronous,
  watchFor,
} from "./subject.js";

type Extent = "size" | "duration" | "both";
type WindowState = PointState<RollingClient | HistoryClient<number>>;

const EXTENTS: Record<Extent, string> = {
  size: "a size",
  duration: "a duration",
  both: "a size and a duration",
};

/** A duration of two laps, so that no point of a lap is too late and a whole lap is always held. */
function optionsOf(extent: Extent, size: number) {
  return {
    clock: "event",
    size: extent === "duration" ? undefined : size,
    duration: extent === "size" ? undefined : 2 * size,
  } as const;
}

function samePoint(what: string, point: Point | undefined, points: Points, time: number): void {
  same(`the time of ${what}`, point?.time, time);
  same(`the value of ${what}`, point?.value, points.valueAt(time));
}

function reads(extent: Extent): Record<string, Operation<WindowState>> {
  return {
    latest: synchronous(expected("constant"), ({ client, points }) => {
      same("latest()", client.latest()?.value, points.value);
    }),
    recent: synchronous(expected("constant"), ({ client, points }) => {
      same("recent()", client.recent(10)[0].value, points.value);
    }),
    values: oneByOne(expected("linear"), async ({ client, points }) => {
      const values = await client.values();
      same("the length of values()", values.length, points.size);
      samePoint("the newest", values[0], points, points.size - 1);
    }),
    // With a size alone, times are only labels and may be in any order.
    range: inFlight(
      expected(extent === "size" ? "linear" : "logarithmic"),
      async ({ client, points }) => {
        const from = points.size >> 1;
        const found = await client.range(from, from + 9);
        same("the length of range()", found.length, 10);
        samePoint("the oldest in range", found[9], points, from);
      },
    ),
  };
}

/** Checks how many points are held, and the newest and the oldest of them. */
function verifier<S extends WindowState>(
  extent: Extent,
  count: (state: S) => number | Promise<number>,
) {
  return async (state: S): Promise<void> => {
    const { client, points } = state;
    const times = points
      .last(extent === "duration" ? 3 * points.size : points.size)
      .map((nth) => points.timeOf(nth));
    const newest = times.reduce((a, b) => Math.max(a, b));
    const held = times.filter((time) => time > newest - 2 * points.size);
    same("the count", await count(state), held.length);
    for (const time of [newest, held.reduce((a, b) => Math.min(a, b))]) {
      samePoint("a point", (await client.range(time, time))[0], points, time);
    }
  };
}

/** A tenth as many points again, in order, all older than those held. */
function backfill<S extends WindowState>(
  extent: Extent,
  cost: Cost,
  count: (state: S) => number | Promise<number>,
): Record<string, Step<S>> {
  async function run(state: S): Promise<number> {
    const { client, points } = state;
    const more = Math.ceil(points.size / 10);
    await pushAll(state, more, (call) => client.push(points.valueAt(call - more), call - more));
    same("the count", await count(state), points.size + (extent === "both" ? 0 : more));
    return more;
  }
  return extent === "size" ? {} : { backfill: { cost, run } };
}

function rollingSubject(extent: Extent, withAll: boolean): Subject<PointState<RollingClient>> {
  const more: RollingOptions = withAll
    ? { quantiles: [0.5, 0.99], ewma: { alpha: 0.1 }, bounds: { min: 0 }, threshold: 100 }
    : {};
  const ordered = documented(withAll ? "logarithmic" : "constant");
  // A batch with late points costs a pass, which the docs call cheap if the feed is newest first.
  const late = documented("linear");
  const inBatches: Costs =
    extent === "size" ? ordered : { ordered, reversed: documented("logarithmic"), shuffled: late };
  const alone: Costs = extent === "size" ? ordered : { ordered, reversed: late, shuffled: late };
  const count = ({ client }: PointState<RollingClient>) => client.stats().count;
  return {
    id: `rolling-${extent}${withAll ? "-all" : ""}`,
    label: `\`rolling\` with ${EXTENTS[extent]}${withAll ? " and all options" : ""}`,
    // Large enough for a scan to stand out from the trip between threads.
    size: extent === "size" || withAll ? 10_000 : 40_000,
    async open(input) {
      const runtime = await start(
        { subject: rolling({ ...optionsOf(extent, input.length), ...more }) },
        { workers: 1 },
      );
      return {
        runtime,
        client: runtime.client("subject"),
        points: new Points(input, extent !== "size"),
      };
    },
    operations: {
      ...reads(extent),
      stats: synchronous(expected("constant"), ({ client, points }) => {
        same("the mean", client.stats().mean, points.valueOfRank((points.size - 1) / 2));
      }),
      quantile: inFlight(expected("linear"), async ({ client, points }) => {
        same("quantile()", await client.quantile(0.25), points.valueOfRank((points.size - 1) / 4));
      }),
      ...writes(inBatches, alone),
      pushMany: pushManyNext(inBatches),
      watch: oneByOne(
        extent === "size"
          ? expected(ordered.growth)
          : { ordered: expected(ordered.growth), reversed: late, shuffled: late },
        (state) => {
          const { accepted } = state.client.stats();
          return watchFor(
            state.client.watch(),
            () => pushNext(state),
            (view) => view.accepted > accepted,
          );
        },
      ),
    },
    verify: verifier(extent, count),
    steps: { ...clearAndFill(inBatches, count), ...backfill(extent, late, count) },
  };
}

function historySubject(extent: Extent): Subject<PointState<HistoryClient<number>>> {
  const ordered = expected("constant");
  const [cheap, pass] = [expected("logarithmic"), expected("linear")];
  // Late entries should be cheap in batches, and may cost a pass if each is awaited.
  const inBatches: Costs =
    extent === "size" ? ordered : { ordered, reversed: cheap, shuffled: cheap };
  const alone: Costs = extent === "size" ? ordered : { ordered, reversed: pass, shuffled: pass };
  const count = ({ client }: PointState<HistoryClient<number>>) => client.size();
  return {
    id: `history-${extent}`,
    label: `\`history\` with ${EXTENTS[extent]}`,
    size: 5000,
    async open(input) {
      const runtime = await start(
        { subject: history<number>(optionsOf(extent, input.length)) },
        { workers: 1 },
      );
      return {
        runtime,
        client: runtime.client("subject"),
        points: new Points(input, extent !== "size"),
      };
    },
    operations: {
      ...reads(extent),
      size: inFlight(expected("constant"), async ({ client, points }) => {
        same("size()", await client.size(), points.size);
      }),
      at: inFlight(cheap, async ({ client, points }) => {
        const index = points.size >> 1;
        samePoint("at()", await client.at(index), points, points.size - 1 - index);
      }),
      replaceAt: inFlight(cheap, async ({ client, points }) => {
        const index = points.size >> 1;
        same(
          "replaceAt()",
          await client.replaceAt(index, points.valueAt(points.size - 1 - index)),
          true,
        );
      }),
      ...writes(inBatches, alone),
      watch: oneByOne(alone, (state) => {
        const value = state.points.valueOf(state.points.taken);
        return watchFor(
          state.client.watch(),
          () => pushNext(state),
          (view) => view?.value === value,
        );
      }),
    },
    verify: verifier(extent, count),
    steps: { ...clearAndFill(inBatches, count), ...backfill(extent, cheap, count) },
  };
}

/** Sends a point again, at a share of the way from the oldest to the newest. Call it before other writes. */
function resend(cost: Costs, share: number): Operation<WindowState> {
  return oneByOne(cost, async ({ client, points }) => {
    const time = Math.floor(share * (points.size - 1));
    // The first value differs, so that the window must change.
    client.push(points.valueAt(time) + 1, time);
    same("accepted", (await client.add(points.valueAt(time), time)).accepted, true);
  });
}

function figuresSubject(): Subject<PointState<RollingClient>> {
  const plain = rollingSubject("duration", false);
  const compute = ["increase", "rate", "timeWeightedMean", "slope"] as const;
  const { stats, push, add, pushMany } = plain.operations;
  const replace = documented("constant");
  return {
    ...plain,
    id: "rolling-figures",
    label: "`rolling` with `weighted`, `compute` and `duplicates`",
    size: 10_000,
    async open(input) {
      const subject = rolling({
        ...optionsOf("duration", input.length),
        weighted: true,
        compute,
        duplicates: "last",
      });
      const runtime = await start({ subject }, { workers: 1 });
      return { runtime, client: runtime.client("subject"), points: new Points(input, true) };
    },
    operations: {
      stats,
      replaceLast: resend(replace, 1),
      replace: resend(documented("linear"), 0.5),
      push,
      add,
      pushMany,
    },
  };
}

function aggregateSubject(extent: Extent): Subject<PointState<AggregateClient<number, number>>> {
  const plain = historySubject(extent);
  const { replaceAt, push, add } = plain.operations;
  return {
    ...plain,
    id: `${plain.id}-aggregate`,
    label: `${plain.label} and an aggregate`,
    size: 2000,
    async open(input) {
      const runtime = await start(sums, { workers: 1, bindings: optionsOf(extent, input.length) });
      return {
        runtime,
        client: runtime.client("sum"),
        points: new Points(input, extent !== "size"),
      };
    },
    operations: {
      aggregate: synchronous(documented("constant"), ({ client, points }) => {
        same(
          "aggregate()",
          client.aggregate(),
          points.size * points.valueOfRank((points.size - 1) / 2),
        );
      }),
      replaceAt,
      push,
      add,
    },
  };
}

export const WINDOWS: Subject[] = [
  rollingSubject("size", false),
  rollingSubject("size", true),
  rollingSubject("duration", false),
  rollingSubject("duration", true),
  rollingSubject("both", false),
  figuresSubject(),
  historySubject("size"),
  historySubject("duration"),
  historySubject("both"),
  aggregateSubject("duration"),
  aggregateSubject("both"),
];
