// An actor of your own, configured through bindings. Run with `npm run example:actor [rounds]`.
import { setTimeout as sleep } from "node:timers/promises";
import { start, VelariumError } from "velarium";
import series from "./series.js";

const rounds = Number(process.argv[2] ?? 10);
if (!Number.isSafeInteger(rounds) || rounds < 0) {
  console.error(`The number of rounds must be a whole number, not "${process.argv[2]}".`);
  process.exit(2);
}

const stop = new AbortController();
process.on("SIGINT", () => stop.abort()).on("SIGTERM", () => stop.abort());

const runtime = await start(series, {
  workers: 1,
  bindings: { feeCentsPerShare: 1, maxShares: 1000 },
});
runtime.on("crash", ({ error }) => console.log(`  crash: ${error.code}`));
const position = runtime.client("position", "ACME");

// A command that throws is refused, and the state stays as it was.
await position.fill(100, 5000);
await position.fill(5000, 5000).catch((error: unknown) => {
  if (!(error instanceof VelariumError)) throw error;
  console.log(`  refused: ${String(error.cause)}`);
});

for (let round = 1; round <= rounds && !stop.signal.aborted; round++) {
  position.send.fill(10, 5000); // fire and forget
  if (round === 3) runtime.killWorker(0); // costs no fill
  await position.fill(-10, 5005); // resolves once applied, after everything before it
  console.log(`round ${round}:`, position.latest()); // synchronous, from shared memory
  await sleep(100);
}

console.log(`Profit at $50.00 a share: ${await position.profitAt(5000)} cents`);
await runtime.close();
console.log("Stopped.");
