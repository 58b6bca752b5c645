// Workers import this module, so it only declares. One push feeds all three windows and the alert.
import { alert, defineSeries, rolling, type RollingStats } from "velarium";

const quantiles = [0.5, 0.99] as const;
const SLOW_SECONDS = 0.15;

export default defineSeries(import.meta.url, {
  latency_1m: rolling({ duration: "1m", quantiles, labels: ["method", "route"] }),
  latency_5m: rolling({ duration: "5m", quantiles, from: "latency_1m" }),
  latency_1h: rolling({ duration: "1h", quantiles, from: "latency_1m" }),
  slow: alert({
    from: "latency_1m",
    when: (stats: RollingStats) => (stats.quantiles[0.99] ?? 0) > SLOW_SECONDS,
    for: "2s",
  }),
});
