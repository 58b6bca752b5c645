// Questions across a generated fleet of sensors. Run with `npm run example:sensors [sensors] [seconds]`.
import { setTimeout as sleep } from "node:timers/promises";
import { start } from "velarium";
import { Fleet } from "./fleet.js";
import series from "./series.js";

const [sensors = 50_000, seconds = 6] = process.argv.slice(2).map(Number);
if (
  ![sensors, seconds].every((count) => Number.isInteger(count) && count > 0 && count <= 300_000)
) {
  console.error("The sensors and the seconds must be whole numbers from 1 to 300,000.");
  process.exit(2);
}

const stop = new AbortController();
process.on("SIGINT", () => stop.abort()).on("SIGTERM", () => stop.abort());

await using runtime = await start(series);
const fleet = new Fleet(sensors);
console.log(`${sensors} generated sensors report each second, for ${seconds} s.`);

for (let second = 1; second <= seconds && !stop.signal.aborted; second++) {
  const now = Date.now();
  for (const { labels, joules, celsius } of fleet.report(now)) {
    if (celsius !== undefined) runtime.client("celsius", labels).push(celsius, now);
    if (!runtime.client("joules", labels).push(joules, now)) await runtime.drain();
  }
  const [all] = await runtime.summarize("joules");
  console.log(`second ${second}: the fleet draws ${all.rate?.toFixed(0) ?? "?"} W`);
  if (second < seconds) await sleep(Math.max(0, now + 1000 - Date.now()));
}

const rounded = (value: number | null): number | null => value && Number(value.toFixed(2));
const [power, temperature, warmest, silent] = await Promise.all([
  runtime.summarize("joules", { groupBy: ["site"] }),
  runtime.summarize("celsius", { groupBy: ["site"], quantiles: [0.99] }),
  runtime.select("celsius", { orderBy: "timeWeightedMean", order: "desc", limit: 3 }),
  runtime.select("silent", { having: { state: "firing" }, limit: 25 }),
]);

console.log("\nBy site:");
console.table(
  power.map(({ labels, keys, rate }, at) => ({
    site: labels.site,
    sensors: keys,
    watts: rounded(rate),
    "p99 of readings, °C": rounded(temperature[at].quantiles[0.99]),
  })),
);
console.log("The warmest, by time-weighted mean:");
console.table(
  warmest.map(({ labels, view }) => ({ ...labels, "°C": rounded(view.timeWeightedMean) })),
);
console.log(
  `Silent for 3 s, up to 25: ${silent.map(({ labels }) => labels.sensor).join(" ") || "none"}`,
);
