/** Removes the actors that have had no write for their series' `idleTimeout`. */
import { isClockFake } from "../../timers.js";
import { Slices } from "../slices.js";
import type { SeriesTable } from "./series-table.js";

const SWEEPS_PER_TIMEOUT = 8;
const MIN_GAP_MS = 5;
const MAX_GAP_MS = 60_000;
const REMOVALS_PER_PIECE = 32;

/** How far apart a series' sweeps are, and so how much longer than its timeout an actor may stay. */
export function sweepGapMs({ definition }: SeriesTable): number {
  const share = definition.policy.idleTimeoutMs / SWEEPS_PER_TIMEOUT;
  return Math.ceil(Math.min(MAX_GAP_MS, Math.max(MIN_GAP_MS, share)));
}

/**
 * Sweeps one group, and pauses after each small piece. It returns the time at which the next of the
 * actors that it has left could be idle. `now` is on the clock of the table's `writeTime`.
 */
export function* sweep(table: SeriesTable, group: number, now: number): Generator<void, number> {
  const { idleTimeoutMs } = table.definition.policy;
  let earliest = Infinity;
  let removals = 0;
  for (const { writtenAt, firstPlace, shard, reader } of table.pages) {
    if (!writtenAt || reader.slab.group !== group) continue;
    reader.slab.writeTimes?.noteSweep(now);
    for (let row = 0; row < writtenAt.length; row++) {
      if (writtenAt[row] + idleTimeoutMs > now) {
        earliest = Math.min(earliest, writtenAt[row]);
      } else if (!shard.writeError) {
        table.unseat(firstPlace + row, "IDLE");
        if (++removals % REMOVALS_PER_PIECE === 0) yield;
      }
    }
    yield;
  }
  return earliest + idleTimeoutMs;
}

/** Sweeps a runtime's series. It counts sweeps, so neither a stall nor a jump of the clock is idleness. */
export class Sweeper {
  private readonly timer: NodeJS.Timeout;
  private readonly slices = new Slices(() => this.work());
  private rest: Generator<void, number> | undefined;

  constructor(table: SeriesTable) {
    const gapMs = sweepGapMs(table);
    // A write counts as made at the next sweep, so that no actor goes early.
    table.writeTime = gapMs;
    // eslint-disable-next-line no-restricted-globals -- fake timers are meant to make actors idle
    this.timer = setInterval(() => {
      this.rest ??= sweep(table, 0, table.writeTime);
      table.writeTime += gapMs;
      this.work();
    }, gapMs).unref();
  }

  stop(): void {
    // eslint-disable-next-line no-restricted-globals -- as in the constructor
    clearInterval(this.timer);
    this.rest = undefined;
  }

  private work(): void {
    // Fake timers give no turns between their sweeps.
    while (this.rest && (isClockFake() || this.slices.hasTime())) {
      if (this.rest.next().done) this.rest = undefined;
    }
  }
}
