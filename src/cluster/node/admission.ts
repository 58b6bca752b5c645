/** Decides which records a partition's owner applies now, which wait, and which it gives up. */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { SeriesTable } from "../../runtime/clients/series-table.js";
import type { Dialect } from "./dialects.js";
import type { Room } from "./room.js";
import { type Cause, MAX_WAITING_BYTES, type Named, WaitingRoom } from "./waiting-room.js";

/** What a partition's owner knows of other deployments. */
export interface Succession {
  /** Whether a live node with later definitions could take the partition. */
  hasHeir: boolean;
  /** Whether an earlier deployment declared the series, or that member of it, and no later one does. */
  wasDropped(series: string, member?: string): boolean;
}

/** To apply a record, to let it wait, or to fail it. */
export type Verdict = undefined | Cause | VelariumError;

export class Admission {
  waiting = new WaitingRoom();

  constructor(
    private readonly room: Room,
    private readonly succession: Succession,
  ) {}

  /** `method` is that of a message, as the handle numbers it. */
  ofWrite(actor: Named, creates: boolean, method?: number): Verdict {
    const { dialect } = actor;
    const cause = this.waiting.causeFor(actor) ?? this.ofSeries(dialect);
    if (cause === "dropped" && this.waiting.bytes.dropped > MAX_WAITING_BYTES) {
      return dropped(actor, "this series, and it keeps no more writes for it");
    }
    if (cause) return cause;
    if (method !== undefined && dialect.methods?.[method] === -1) {
      const member = dialect.members[method];
      return this.isDropped(dialect, member) ? dropped(actor, describe(member)) : "undeclared";
    }
    const needed = (dialect.table as SeriesTable).family.length;
    return creates && this.room.left < needed ? "room" : undefined;
  }

  ofRead(actor: Named): Verdict {
    const { dialect } = actor;
    const cause = this.waiting.causeFor(actor) ?? this.ofSeries(dialect);
    if (cause === "dropped") return dropped(actor, "this series");
    return cause ?? (dialect.lacking.length > 0 && this.succession.hasHeir ? "undeclared" : cause);
  }

  /** For the keys of a whole series. */
  ofListing(series: Named): Verdict {
    return series.dialect.table ? undefined : this.ofRead(series);
  }

  private ofSeries(dialect: Dialect): Cause | undefined {
    if (dialect.table) return undefined;
    return this.isDropped(dialect) ? "dropped" : "undeclared";
  }

  private isDropped({ name }: Dialect, member?: string): boolean {
    return !this.succession.hasHeir && this.succession.wasDropped(name, member);
  }
}

function dropped({ dialect: { name }, key }: Named, what: string): VelariumError {
  const message = `${name}: the node that hosts the key no longer declares ${what}`;
  return new VelariumError("UNKNOWN_SERIES", message, { series: name, key });
}
