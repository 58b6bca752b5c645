/** The partitions that a node cannot host, or should not, and when it is worth another try. */
import type { VelariumError } from "../../errors.js";
import type { Roster, Wishes } from "../redis/roster.js";
import { performance } from "../../timers.js";

/** A partition that no node will take is tried again after this many times the cost of a try. */
const PAUSE_PER_TRY = 10;
/** One that another node has taken is left alone for this long, as a try would interrupt that node. */
const FORGET_AFTER_MS = 300_000;

/** Thrown when this node cannot host a partition, though another might. */
export class Unfit extends Error {
  constructor(
    readonly error: VelariumError,
    readonly details: {
      /** Whether the cause has passed, where the node can tell without trying. */
      isOver?: () => boolean;
      /** The node's definitions are too old, which is no problem while a newer node is there. */
      isOutdated?: boolean;
    } = {},
  ) {
    super(error.message);
  }
}

export class Standing {
  private readonly declined = new Map<number, { unfit: Unfit; at: number; pauseMs: number }>();
  private readonly outdated = new Set<number>();
  /** The last problem of each partition that is not hosted, so that retries do not repeat it. */
  private readonly reported = new Map<number, string>();
  private revision = 0;

  constructor(
    private readonly minPauseMs: number,
    private readonly report: (error: VelariumError, partition: number) => void,
  ) {}

  get wishes(): Wishes {
    return { declined: [...this.declined.keys()], outdated: [...this.outdated] };
  }

  declines(partition: number): boolean {
    return this.declined.has(partition);
  }

  decline(partition: number, unfit: Unfit, triedMs: number): void {
    const pauseMs = Math.min(FORGET_AFTER_MS, Math.max(this.minPauseMs, PAUSE_PER_TRY * triedMs));
    this.declined.set(partition, { unfit, at: performance.now(), pauseMs });
    if (unfit.details.isOutdated) this.outdated.add(partition);
    else this.reportOnce(unfit.error, partition);
  }

  /** True if that is news. */
  markOutdated(partition: number): boolean {
    return this.outdated.size < this.outdated.add(partition).size;
  }

  /** The partition has been handed over in good order, so a later problem is a new one. */
  clear(partition: number): void {
    this.reported.delete(partition);
  }

  /** Forgets what no longer holds. True if the wishes have changed in a way that is urgent. */
  review({ orphans, isMixed }: Roster, revision: number): boolean {
    if (!isMixed) this.outdated.clear();
    const before = this.declined.size;
    const isRollback = revision !== this.revision;
    this.revision = revision;
    for (const [partition, { unfit, at, pauseMs }] of this.declined) {
      const { isOver, isOutdated } = unfit.details;
      const isOrphan = orphans.includes(partition);
      if (isOrphan) this.reportOnce(unfit.error, partition);
      const ageMs = performance.now() - at;
      const mayRetry = isOver ? isOver() : isOrphan && ageMs > pauseMs;
      const mayForget = isOutdated ? isRollback : ageMs > FORGET_AFTER_MS;
      if (mayRetry || mayForget) this.declined.delete(partition);
    }
    return this.declined.size < before;
  }

  private reportOnce(error: VelariumError, partition: number): void {
    if (this.reported.get(partition) !== error.message) this.report(error, partition);
    this.reported.set(partition, error.message);
  }
}
