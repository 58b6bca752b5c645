/** The rows that show the figures of one run of the fleet's load. */
import type { Comparison, Row } from "../harness/suite.js";

const FIGURES = {
  point: { label: "CPU for a point", unit: "ns", figure: "pointNs" },
  create: { label: "CPU to create a key", unit: "µs", figure: "createUs" },
  "create-all": { label: "CPU to create all keys", unit: "ms", figure: "createMs" },
  memory: { label: "resident for a key", unit: "B", figure: "bytes" },
  kill: { label: "kill until a new write is readable", unit: "ms", figure: "killMs" },
  reopen: { label: "`start` on the stored keys", unit: "ms", figure: "reopenMs" },
} satisfies Record<string, Pick<Row, "label" | "unit" | "figure">>;

type Figure = keyof typeof FIGURES;
export type Shown = Partial<Record<Figure, Comparison[]>>;

/** A row `id-figure` for each figure that is shown. */
export function fleetRows(
  id: string,
  label: string,
  run: Pick<Row, "measure" | "maxRepeats" | "timeoutMs">,
  shown: Shown,
): Row[] {
  return (Object.keys(shown) as Figure[]).map((name) => ({
    timeoutMs: 600_000,
    maxRepeats: 1,
    ...run,
    ...FIGURES[name],
    id: `${id}-${name}`,
    label: `${label}: ${FIGURES[name].label}`,
    versus: shown[name],
  }));
}

export function atMost(row: string, target: number, aim?: number): Comparison {
  return { row, target: { atMost: target }, aim: aim === undefined ? undefined : { atMost: aim } };
}

/** The three costs, each compared with the same cost in the rows of `id`. */
export function costs(
  id: string,
  target?: number,
): Required<Pick<Shown, "point" | "create" | "memory">> {
  const to = (row: string) => [target === undefined ? { row } : atMost(row, target)];
  return { point: to(`${id}-point`), create: to(`${id}-create`), memory: to(`${id}-memory`) };
}
