import { awaitedRate } from "./contenders/awaited.js";
import { bollingerBands, denqueWithSums, movingAverage } from "./contenders/in-thread.js";
import { redisRate } from "./contenders/redis.js";
import { comlinkRate, piscinaRate, postMessageRate } from "./contenders/threads.js";
import { openRig } from "./contenders/velarium.js";
import { redisMissing } from "./harness/redis-server.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

async function addRate(inFlight: number): Promise<Sample> {
  const rig = await openRig();
  const value = await awaitedRate(rig.feed, inFlight, (series, price, time) =>
    rig.clients[series].add(price, time),
  );
  await rig.finish();
  return { value };
}

function peer(id: string, label: string, measure: Row["measure"]): Row {
  return { id, label, unit: "points/s", measure, maxRepeats: 3, versus: [{ row: "push" }] };
}

export default {
  title: "Peers and awaited writes",
  note:
    "The same points as above. The threads run the bare loop; trading-signals and Redis compute " +
    "less than it does.",
  rows: [
    peer("denque", "denque and running sums", denqueWithSums),
    peer("sma", "trading-signals `SMA`", movingAverage),
    peer("bollinger", "trading-signals `BollingerBands`", bollingerBands),
    { ...peer("post-message", "one `postMessage` per point", postMessageRate), maxRepeats: 5 },
    peer("piscina", "`piscina.run`, 1,000 in flight", piscinaRate),
    {
      ...peer("redis", "pipelined Redis on loopback", redisRate),
      unavailable: redisMissing,
    },
    peer("comlink-1", "comlink, one at a time", () => comlinkRate(1)),
    peer("comlink-1000", "comlink, 1,000 in flight", () => comlinkRate(1000)),
    {
      ...peer("add-1", "`await add`, one at a time", () => addRate(1)),
      versus: [{ row: "comlink-1", target: { atLeast: 1 } }],
    },
    {
      ...peer("add-1000", "`await add`, 1,000 in flight", () => addRate(1000)),
      versus: [{ row: "comlink-1000", target: { atLeast: 10 } }],
    },
  ],
} satisfies Suite;
