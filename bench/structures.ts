import { List } from "immutable";
import { DataSeries, Vector } from "velarium/structures";
import { Feed, recompute, seededRandom } from "./harness/feed.js";
import type { Result, Row, Sample, Suite } from "./harness/suite.js";
import { unitsPerSecond } from "./harness/timing.js";

const SIZE = 100_000;
const PERIODS = { warmUpMs: 100, timedMs: 200 };

/** One persistent list, as the rows see it. A process runs only one, so the calls are inlined. */
interface ListKind<L extends Iterable<number>> {
  from(values: number[]): L;
  append(list: L, value: number): L;
  at(list: L, index: number): number | undefined;
  map(list: L, transform: (value: number) => number): L;
}

const vector: ListKind<Vector<number>> = {
  from: (values) => Vector.from(values),
  append: (list, value) => list.append(value),
  at: (list, index) => list.at(index),
  map: (list, transform) => list.map(transform),
};

const immutable: ListKind<List<number>> = {
  from: (values) => List(values),
  append: (list, value) => list.push(value),
  at: (list, index) => list.get(index),
  map: (list, transform) => list.map(transform),
};

/** Makes one pass of an operation over {@link SIZE} values, which gives what it made or saw. */
type Operation = <L extends Iterable<number>>(
  kind: ListKind<L>,
  values: number[],
) => () => Iterable<number>;

const OPERATIONS: Record<string, Operation> = {
  append: (kind, values) => () => {
    let list = kind.from([]);
    for (const value of values) list = kind.append(list, value);
    return list;
  },
  index(kind, values) {
    const list = kind.from(values);
    const random = seededRandom();
    const indices = new Int32Array(SIZE).map(() => SIZE * random());
    const seen = new Float64Array(SIZE);
    return () => {
      for (let at = 0; at < SIZE; at++) seen[at] = kind.at(list, indices[at]) ?? NaN;
      return seen;
    };
  },
  map(kind, values) {
    const list = kind.from(values);
    return () => kind.map(list, (value) => 2 * value);
  },
};

/** Depends on the order of the values too. */
function digest(values: number[]): Result {
  const weighted = values.reduce((sum, value, index) => sum + value * (index % 97), 0);
  return { ...recompute(values), weighted };
}

async function listRate<L extends Iterable<number>>(
  kind: ListKind<L>,
  operation: Operation,
): Promise<Sample> {
  const pass = operation(kind, Array.from(new Feed({ series: 1 }).values.subarray(0, SIZE)));
  let made = pass();
  function advance(passes: number): void {
    for (let left = passes; left > 0; left--) made = pass();
  }
  const value = SIZE * (await unitsPerSecond({ advance }, PERIODS));
  return { value, result: digest([...made]) };
}

async function seriesAddCost(maxSize: number): Promise<Sample> {
  const feed = new Feed({ series: 1, window: maxSize });
  let series = DataSeries.create({ maxSize });
  function advance(count: number): void {
    let next = series;
    for (const end = feed.rounds + count; feed.rounds < end; feed.rounds++) {
      next = next.add(feed.values[feed.offset(feed.rounds)]);
    }
    series = next;
  }
  advance(maxSize);
  const value = 1e9 / (await unitsPerSecond({ advance }, PERIODS));
  await feed.check(() => recompute(series.values()), ["count", "mean", "variance", "min", "max"]);
  return { value };
}

export default {
  title: "Persistent structures",
  note: "Lists of 100,000 numbers, appended to one by one and indexed in random order.",
  rows: [
    ...Object.entries(OPERATIONS).flatMap(([name, operation]): Row[] => [
      {
        id: `list-${name}`,
        label: `Immutable.js \`List\`, ${name}`,
        unit: "values/s",
        measure: () => listRate(immutable, operation),
        maxRepeats: 3,
      },
      {
        id: `vector-${name}`,
        label: `\`Vector\`, ${name}`,
        unit: "values/s",
        measure: () => listRate(vector, operation),
        maxRepeats: 3,
        agreesWith: `list-${name}`,
        versus: [{ row: `list-${name}`, target: { atLeast: 1 } }],
      },
    ]),
    {
      id: "data-series-small",
      label: "add to a full `DataSeries` of 100",
      unit: "ns",
      measure: () => seriesAddCost(100),
    },
    {
      id: "data-series-large",
      label: "add to a full `DataSeries` of 100,000",
      unit: "ns",
      measure: () => seriesAddCost(SIZE),
      versus: [{ row: "data-series-small", target: { atMost: 2 } }],
    },
  ],
} satisfies Suite;
