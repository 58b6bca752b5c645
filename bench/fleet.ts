import { actors, closingBars, type Job, lists, openBars, windows } from "./fleet/jobs.js";
import { fleetInMap, fleetInStorage, fleetInVelarium } from "./fleet/load.js";
import { atMost, costs, fleetRows } from "./fleet/rows.js";
import { grouped, scaled } from "./harness/scale.js";
import type { Row, Suite } from "./harness/suite.js";

const KEYS = scaled(200_000);
const BASELINE = { point: [], create: [], memory: [] };

function otherKind(id: string, job: Job, label: string, mapLabel: string): Row[] {
  return [
    ...fleetRows(`${id}-map`, mapLabel, { measure: () => fleetInMap(job, KEYS) }, BASELINE),
    ...fleetRows(
      id,
      label,
      { measure: () => fleetInVelarium(job, KEYS) },
      { ...costs(`${id}-map`, 3), kill: [] },
    ),
  ];
}

export default {
  title: "A fleet of keys",
  note:
    `${grouped(KEYS)} keys in shuffled order get one point each in each of 20 rounds, and the ` +
    "first round creates them. CPU is that of all threads. Memory is what the resident set has " +
    "gained 3 s after the last round; then the worker is killed. The windows last an hour.",
  rows: [
    ...fleetRows(
      "fleet-map",
      "Map of arrays",
      { measure: () => fleetInMap(windows, KEYS), maxRepeats: 3 },
      { ...BASELINE, "create-all": [] },
    ),
    ...fleetRows(
      "fleet",
      "`rolling`",
      { measure: () => fleetInVelarium(windows, KEYS), maxRepeats: 3 },
      {
        point: [atMost("fleet-map-point", 1.5, 1)],
        create: [atMost("fleet-map-create", 2, 1)],
        memory: [atMost("fleet-map-memory", 2.5, 1.5)],
        kill: [atMost("fleet-map-create-all", 1, 0.1)],
      },
    ),
    ...fleetRows(
      "fleet-stored",
      "with storage",
      { measure: () => fleetInStorage(windows, KEYS) },
      { ...costs("fleet", 2), kill: [atMost("fleet-kill", 2)], reopen: [] },
    ),
    ...otherKind("fleet-bar", openBars, "`buckets`, one open bar", "Map of one open bar"),
    ...otherKind("fleet-bars", closingBars, "`buckets`, five bars", "Map of five bars"),
    ...otherKind("fleet-vela", lists, "numeric Vela, limit 10", "Map of the last 10"),
    ...otherKind("fleet-actor", actors, "`actor` of five numbers", "Map of five numbers"),
  ],
} satisfies Suite;
