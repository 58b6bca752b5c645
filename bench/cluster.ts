import { clusterCosts, clusterRate, SIZING, xaddRate } from "./contenders/cluster.js";
import { redisMissing } from "./harness/redis-server.js";
import type { Row, Suite, Unit } from "./harness/suite.js";

function cost(figure: string, label: string, unit: Unit): Row {
  return { id: `cluster-${figure}`, label, unit, figure, measure: clusterCosts, maxRepeats: 3 };
}

const rows: Row[] = [
  { id: "xadd", label: "pipelined `XADD`, one point each", unit: "points/s", measure: xaddRate },
  {
    id: "cluster",
    label: "`push` through a handle, Redis and a node",
    unit: "points/s",
    measure: clusterRate,
    versus: [{ row: "xadd", target: { atLeast: 5 } }],
  },
  cost("handle", "CPU for a point: the handle", "ns"),
  cost("redis", "CPU for a point: Redis", "ns"),
  cost("node", "CPU for a point: the node, all threads", "ns"),
  cost("network", "Redis traffic for a point, in and out", "B"),
];

export default {
  title: "Cluster",
  note:
    "Handle, node and redis-server share this machine. The rates have 100 series, and the clock stops when the node has applied every point. " +
    `The costs have ${SIZING.series.toLocaleString("en-US")} series, window ${SIZING.window}, a flush after each round of one point a series, checkpoints and \`appendonly yes\`.`,
  rows: rows.map((row) => ({ ...row, unavailable: redisMissing })),
} satisfies Suite;
