import { bareLoop, bareLoopWithQueues } from "./contenders/in-thread.js";
import {
  BATCH,
  pushLate,
  pushManyRate,
  pushRate,
  pushWithLookup,
  pushWithoutTime,
  type Setup,
  type Writer,
} from "./contenders/velarium.js";
import type { Row, Suite } from "./harness/suite.js";

/** A row whose target is a share of the plain `push` rate. */
function variant(id: string, label: string, atLeast: number, setup: Setup, writer?: Writer): Row {
  return {
    id,
    label,
    unit: "points/s",
    measure: () => pushRate(setup, writer),
    maxRepeats: 3,
    versus: [{ row: "push", target: { atLeast } }],
  };
}

export default {
  title: "Writes",
  note: "100 series, window 1,000 and one worker, unless said. The clock stops after `flush`.",
  rows: [
    { id: "bare", label: "bare in-thread loop, two stacks", unit: "points/s", measure: bareLoop },
    {
      id: "bare-queues",
      label: "the same with monotonic queues",
      unit: "points/s",
      measure: bareLoopWithQueues,
      maxRepeats: 3,
    },
    {
      id: "push",
      label: "`push`, sized window",
      unit: "points/s",
      measure: () => pushRate(),
      versus: [
        { row: "bare", target: { atLeast: 0.5 }, aim: { atLeast: 1 } },
        { row: "bare-queues" },
        { row: "post-message", target: { atLeast: 30 } },
      ],
    },
    {
      id: "push-timed",
      label: "`push`, timed window",
      unit: "points/s",
      measure: () => pushRate({ timed: true }),
      versus: [{ row: "bare", target: { atLeast: 0.5 }, aim: { atLeast: 1 } }],
    },
    {
      id: "push-many",
      label: `\`pushMany\`, ${BATCH.toLocaleString("en-US")} at a time`,
      unit: "points/s",
      measure: pushManyRate,
      versus: [{ row: "bare", target: { atLeast: 0.8 } }],
    },
    variant("push-no-time", "`push` without a time", 0.5, {}, pushWithoutTime),
    variant("push-lookup", "`client(name, key).push`", 0.5, {}, pushWithLookup),
    variant("push-quantiles", "two quantiles on", 0.15, { quantiles: true }),
    variant("push-late", "1% up to 100 places late", 0.25, { timed: true, late: true }, pushLate),
    variant("push-window", "window 100,000", 0.4, { window: 100_000 }),
    variant("push-series", "10,000 series", 0.4, { series: 10_000 }),
    ...(["rising", "falling", "constant", "zero-sum"] as const).map((shape) =>
      variant(`push-${shape}`, `${shape} input`, 0.5, { shape }),
    ),
  ],
} satisfies Suite;
