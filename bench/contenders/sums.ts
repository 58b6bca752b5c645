/** The series module of a user's own aggregate. */
import { defineSeries, history } from "velarium";

export default defineSeries(import.meta.url, (extent: { size?: number; duration?: number }) => ({
  sum: history({
    ...extent,
    clock: "event",
    aggregate: { of: (value: number) => value, combine: (older, newer) => older + newer },
  }),
}));
