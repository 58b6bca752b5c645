import { actor, defineSeries, rolling } from "velarium";

export default defineSeries(import.meta.url, {
  price: rolling({ duration: "1m" }),
  volume: actor({
    init: () => 0,
    commands: { add: (total, size: number) => total + size },
    publish: (total) => total,
  }),
});
