import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { rolling, type RollingClient, type Runtime, start } from "velarium";
import { checkResult } from "./harness/check.js";
import { Pace } from "./harness/pace.js";
import { grouped, scaled } from "./harness/scale.js";
import { quantile } from "./harness/statistics.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

const LOAD = { perSecond: scaled(50_000), keys: scaled(1000) };
const WARM_UP_SECONDS = 1;
const TIMED_SECONDS = 2;
const PATIENCE_MS = 10_000;

/** Writes a value, and resolves when it should be readable. */
type Probe = (
  client: RollingClient,
  value: number,
  runtime: Pick<Runtime, "flush">,
) => Promise<unknown>;

const pushAndLook: Probe = async (client, value) => {
  client.push(value);
  const deadline = performance.now() + PATIENCE_MS;
  while (client.latest()?.value !== value && performance.now() < deadline) await nextTurn();
};

const add: Probe = (client, value) => client.add(value);

const pushAndFlush: Probe = (client, value, runtime) => {
  client.push(value);
  return runtime.flush();
};

async function delays(probe: Probe, loaded: boolean): Promise<Sample> {
  const runtime = await start({ latency: rolling({ duration: "2s" }) }, { workers: 1 });
  const client = runtime.client("latency", "probe");
  const pace = new Pace(LOAD);
  const write = (key: string, value: number) => runtime.client("latency", key).push(value);
  const load = loaded ? pace.run(WARM_UP_SECONDS + TIMED_SECONDS, write) : undefined;
  const timedFrom = performance.now() + 1000 * WARM_UP_SECONDS;
  const delaysMs: number[] = [];
  let probes = 0;
  while (performance.now() < timedFrom + 1000 * TIMED_SECONDS) {
    // Uneven, so as not to fall in step with a worker's naps. Without load, long enough to idle.
    await sleep((loaded ? 3 : 20) + (probes % 5));
    const began = performance.now();
    await probe(client, ++probes, runtime);
    if (began >= timedFrom) delaysMs.push(performance.now() - began);
    checkResult("the probe", { value: client.latest()?.value }, { value: probes });
  }
  await load;
  await runtime.flush();
  const { accepted } = runtime.status();
  checkResult("status()", { accepted }, { accepted: pace.written + probes });
  await runtime.close();
  const figures = { p90: quantile(delaysMs, 0.9), p99: quantile(delaysMs, 0.99) };
  return { value: quantile(delaysMs, 0.5), figures };
}

function row(id: string, label: string, measure: Row["measure"], more?: Partial<Row>): Row {
  return { id: `fresh-${id}`, label, unit: "ms", measure, maxRepeats: 2, ...more };
}

const unawaited = () => delays(pushAndLook, true);
const target = { atMost: 2 };
const versus = [{ row: "fresh-push" }];

export default {
  title: "Freshness",
  note:
    "From a write until `latest()` shows it, for which the main thread looks in every turn. " +
    `The load is ${grouped(LOAD.perSecond)} points a second over ${grouped(LOAD.keys)} other keys.`,
  rows: [
    row("push", "`push` under load, median", unawaited, { target }),
    row("push-p90", "the same, 90th percentile", unawaited, { figure: "p90", target }),
    row("push-p99", "the same, 99th percentile", unawaited, { figure: "p99" }),
    row("add", "`await add` under load, median", () => delays(add, true), { versus }),
    row("flush", "`push` and `flush` under load, median", () => delays(pushAndFlush, true), {
      versus,
    }),
    row("lone", "a lone `push` on an idle runtime, median", () => delays(pushAndLook, false), {
      versus,
    }),
  ],
} satisfies Suite;
