import { DataSeries, popIn, TimeSeries } from "velarium/structures";
import { describe } from "vitest";
import { answers, both, changes, fetched, replay, updaters } from "./harness.js";

const shared = {
  at: answers((series, at) => series.at(at)),
  fetch: answers((series, at) =>
    at.range ? { ok: series.range(...at.range) } : fetched(series, at),
  ),
  replace_at: changes((series, at, value) => series.replaceAt(at, value)),
  get_and_update: both((series, at, name) => series.getAndUpdate(at, updaters[name])),
  pop: both((series, at) => popIn(series, [at])),
  last: answers((series) => series.latest()),
  size: answers((series) => series.size),
  values: answers((series) => series.values()),
  max_size: answers((series) => series.maxSize),
  "member?": answers((series, value) => series.includes(value)),
  enum_slice: answers((series, { range }) => series.range(...range)),
};

describe("DataSeries", () => {
  replay("data-series.json", {
    create: ({ maxSize }) => DataSeries.create({ maxSize: maxSize ?? Infinity }),
    stateOf: (series) => [...series],
    operations: { ...shared, add: changes((series, value) => series.add(value)) },
  });
});

describe("TimeSeries", () => {
  replay("time-series.json", {
    create: ({ maxSize }) => TimeSeries.create({ maxSize: maxSize ?? Infinity }),
    stateOf: (series) => [...series.points()].map(({ time, value }) => [time, value]),
    operations: {
      ...shared,
      add: changes((series, time, value) => series.add(value, time)),
      update: changes((series, time, value) => series.update(value, time)),
      keys: answers((series) => series.times()),
    },
  });
});
