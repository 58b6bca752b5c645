/** The series module of the subjects that have functions. */
import { actor, defineSeries, vela } from "velarium";

type Book = Map<number, number>;

const validator = (value: number) => value > 0;

export default defineSeries(import.meta.url, ({ limit }: { limit: number }) => ({
  plain: vela({ level: { limit, validator } }),
  threshold: vela({ level: { limit, validator, threshold: 100 } }),
  sorted: vela({ level: { limit, validator, threshold: 100, sorter: "desc" } }),
  compared: vela({
    level: { limit, validator, threshold: 100, sorter: (a: number, b: number) => b - a },
  }),
  book: actor({
    init: () => ({ entries: new Map() as Book, last: 0 }),
    commands: {
      set(state, key: number, value: number) {
        if (value < 0) throw new RangeError("The value is negative");
        state.entries.set(key, value);
        state.last = value;
        return state;
      },
      empty: () => ({ entries: new Map() as Book, last: 0 }),
    },
    queries: { get: ({ entries }, key: number) => entries.get(key), all: ({ entries }) => entries },
    publish: ({ entries, last }) => ({ size: entries.size, last }),
  }),
}));
