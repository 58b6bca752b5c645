import { windows } from "./fleet/jobs.js";
import { fleetInMap, fleetInStorage, fleetInVelarium } from "./fleet/load.js";
import { atMost, costs, fleetRows } from "./fleet/rows.js";
import { grouped, scaled } from "./harness/scale.js";
import type { Suite } from "./harness/suite.js";

const KEYS = scaled(1_000_000);
/** How much longer than with a fifth of the keys still counts as flat. */
const FLAT = 1.5;

const toMap = costs("million-map");
const toFleet = costs("fleet");

export default {
  title: "A million keys",
  note: `The fleet's load on ${grouped(KEYS)} keys. The ratios to the fleet's rows show how the cost of one key grows with five times as many.`,
  onRequest: true,
  rows: [
    ...fleetRows(
      "million-map",
      "Map of arrays",
      { measure: () => fleetInMap(windows, KEYS) },
      { ...costs("fleet-map"), "create-all": [] },
    ),
    ...fleetRows(
      "million",
      "`rolling`",
      { measure: () => fleetInVelarium(windows, KEYS) },
      {
        point: [...toMap.point, ...toFleet.point],
        create: [...toMap.create, ...toFleet.create],
        memory: [...toMap.memory, ...toFleet.memory],
        kill: [
          atMost("million-map-create-all", 1, 0.1),
          { row: "fleet-kill", aim: { atMost: FLAT } },
        ],
      },
    ),
    ...fleetRows(
      "million-stored",
      "with storage",
      { measure: () => fleetInStorage(windows, KEYS) },
      {
        ...costs("million", 2),
        kill: [{ row: "million-kill" }],
        reopen: [{ row: "fleet-stored-reopen" }],
      },
    ),
  ],
} satisfies Suite;
