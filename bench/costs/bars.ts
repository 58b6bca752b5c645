/** `buckets`, with a bar for each point. The size is the number of closed bars, or of open ones. */
import { buckets, type BucketsClient, start } from "velarium";
import { clearAndFill, Points, type PointState, pushManyNext, pushNext, writes } from "./points.js";
import { expected, oneByOne, same, type Subject, synchronous, watchFor } from "./subject.js";

type BarsState = PointState<BucketsClient>;

const ALL_OPTIONS = {
  weighted: true,
  compute: ["increase", "rate", "timeWeightedMean"],
  timeZone: "America/New_York",
  fill: true,
  bounds: { min: 0 },
} as const;

async function open(
  input: Int32Array,
  late: boolean,
  more?: typeof ALL_OPTIONS,
): Promise<BarsState> {
  const size = input.length;
  const subject = buckets({
    every: 1,
    keep: size,
    grace: late ? size : 0,
    clock: "event",
    ...more,
  });
  const runtime = await start({ subject }, { workers: 1 });
  return { runtime, client: runtime.client("subject"), points: new Points(input, late) };
}

/** Bars start at 0, so after a fill the newest one tells how many there are. */
const count = ({ client }: BarsState) => client.current()?.end ?? 0;

const current = synchronous<BarsState>(expected("constant"), ({ client, points }) => {
  same("current()", client.current()?.close, points.valueAt(points.size - 1));
});

async function verify({ client, points }: BarsState): Promise<void> {
  await client.closeBars();
  const times = Float64Array.from(points.last(2 * points.size), (nth) => points.timeOf(nth))
    .sort()
    .reverse();
  const bars = await client.values();
  same("the length of values()", bars.length, points.size);
  bars.forEach(({ sum }, index) => same("a bar's sum", sum, points.valueAt(times[index])));
}

const constant = expected("constant");

const closedBars: Subject<BarsState> = {
  id: "buckets",
  label: "`buckets`, closed bars",
  size: 3000,
  open: (input) => open(input, false),
  operations: {
    current,
    recent: synchronous(constant, ({ client, points }) => {
      same("recent()", client.recent(10)[0].start, points.size - 2);
    }),
    values: oneByOne(expected("linear"), async ({ client, points }) => {
      same("the length of values()", (await client.values()).length, points.size - 1);
    }),
    ...writes(constant, constant),
    pushMany: pushManyNext(constant),
    watch: oneByOne(constant, (state) => {
      const time = state.points.taken;
      return watchFor(
        state.client.watch(),
        () => pushNext(state),
        (bar) => bar?.start === time,
      );
    }),
    closeBars: oneByOne(constant, async (state) => {
      pushNext(state);
      await state.client.closeBars();
      same("the last closed bar", state.client.recent(1)[0].start, state.points.time);
    }),
  },
  verify,
  steps: clearAndFill(constant, count),
};

const search = expected("logarithmic");

const openBars: Subject<BarsState> = {
  id: "buckets-open",
  label: "`buckets`, bars that a long grace keeps open",
  size: 2000,
  open: (input) => open(input, true),
  operations: { current, ...writes(search, search), pushMany: pushManyNext(search) },
  verify,
  steps: {
    ...clearAndFill(search, count),
    closeBars: {
      cost: expected("linear"),
      async run({ client, points }) {
        await client.closeBars();
        same("the last closed bar", client.recent(1)[0].start, points.size - 1);
        return 1;
      },
    },
  },
};

const withAll: Subject<BarsState> = {
  ...closedBars,
  id: "buckets-all",
  label: "`buckets` with all options, closed bars",
  open: (input) => open(input, false, ALL_OPTIONS),
};

export const BARS: Subject[] = [closedBars, withAll, openBars];
