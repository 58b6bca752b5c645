/** The series module of the Vela rows: a validator has to be loaded by the worker. */
import { defineSeries, vela } from "velarium";

export default defineSeries(import.meta.url, ({ limit }: { limit: number }) => ({
  quote: vela({ bid: { limit, threshold: 5, validator: (value: number) => value > 0 } }),
}));
