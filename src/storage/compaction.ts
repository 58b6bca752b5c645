/**
 * Keeps the log within a multiple of the state. When it is too long, every worker is asked to write
 * whole those of its actors that need its oldest rows. Once all have, those rows go.
 */
import { FrameWriter } from "./frame-writer.js";
import { OWN_STREAM } from "./frame.js";
import type { Cut } from "./protocol.js";
import { type StoredActor, writeWhole } from "./replay.js";
import type { Store } from "./store.js";

const MIN_LOG_BYTES = 1024 * 1024;
/** With this, compaction writes at most about as much as the changes themselves. */
const LOG_PER_LIVE_BYTE = 2;
/** How much of the allowed length one round leaves. */
const SHARE_LEFT = 0.75;

/** The actors of undeclared series. They have no worker, so storage keeps them itself. */
export class Undeclared {
  readonly names = new Set<string>();
  base = Infinity;
  bytes = 0;
  private readonly out = new FrameWriter(OWN_STREAM);
  private taken: Uint8Array[] | undefined;

  add(name: string, actor: StoredActor): void {
    writeWhole(this.out, actor);
    this.names.add(name);
    this.base = Math.min(this.base, actor.base);
    this.bytes += this.out.wholeBytes(2 * actor.key.length);
  }

  /** After the last `add`. */
  get frames(): Uint8Array[] {
    return (this.taken ??= this.out.take());
  }
}

export class Compaction {
  /** The workers are asked to need no row before this. */
  wanted = 0;
  /** By shard: what its last cut said. */
  private readonly shards: Pick<Cut, "liveBytes" | "firstNeeded">[];

  constructor(
    private readonly store: Store,
    private readonly undeclared: Undeclared,
    shards: number,
  ) {
    this.shards = Array.from({ length: shards }, () => ({ liveBytes: Infinity, firstNeeded: 0 }));
  }

  /** Infinity until every shard has said. */
  get liveBytes(): number {
    return this.shards.reduce((sum, { liveBytes }) => sum + liveBytes, this.undeclared.bytes);
  }

  /** Whether a commit with no cuts would have something to do. */
  get untidy(): boolean {
    return this.store.isUntidy(this.firstNeeded);
  }

  /** Commits the cuts as one, and if `always`, even nothing. If it throws, the next call must begin with the same cuts. */
  commit(cuts: readonly (readonly [shard: number, cut: Cut])[], always: boolean): void {
    const { store, undeclared, shards } = this;
    for (const [shard, { liveBytes, firstNeeded }] of cuts) {
      shards[shard] = { liveBytes, firstNeeded: Math.max(firstNeeded, shards[shard].firstNeeded) };
    }
    const { firstNeeded } = this;
    const { nextRow } = store;
    const carried = undeclared.base < firstNeeded ? undeclared.frames : [];
    const frames = [...carried, ...cuts.flatMap(([, cut]) => cut.frames)];
    if (always || frames.length > 0 || this.untidy) store.commit(frames, firstNeeded);
    if (carried.length > 0) undeclared.base = nextRow;

    const allowed = Math.max(MIN_LOG_BYTES, LOG_PER_LIVE_BYTE * this.liveBytes);
    if (store.bytes > allowed && firstNeeded >= this.wanted && !this.untidy) {
      this.wanted = store.startOfLast(SHARE_LEFT * allowed);
    }
  }

  private get firstNeeded(): number {
    return Math.min(...this.shards.map(({ firstNeeded }) => firstNeeded));
  }
}
