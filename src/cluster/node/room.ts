/** A node's `maxActors`. Its engine has no limit, since a write in the log cannot be refused. */
import { VelariumError } from "../../errors.js";
import type { Engine } from "../../runtime/engine.js";
import { Unfit } from "./standing.js";

export class Room {
  private reserved = 0;
  private readonly restoring = new Set<Promise<unknown>>();

  constructor(
    private readonly engine: Engine,
    readonly maxActors: number,
  ) {}

  /** How many more actors fit. */
  get left(): number {
    const actors = this.engine.shards.reduce((sum, shard) => sum + shard.actors, 0);
    return this.maxActors - actors - this.reserved;
  }

  /** Keeps room for `count` actors while `restore` runs, or throws. */
  async reserve(partition: number, count: number, restore: () => Promise<void>): Promise<void> {
    const fits = (): boolean => count === 0 || count <= this.left;
    // An actor that is being restored is counted twice.
    while (!fits() && this.restoring.size > 0) await Promise.race(this.restoring);
    if (!fits()) {
      const message = `Partition ${partition} has ${count} actors, too many for this node's maxActors (${this.maxActors}). It waits for a node with room.`;
      throw new Unfit(new VelariumError("TOO_MANY_ACTORS", message), { isOver: fits });
    }
    this.reserved += count;
    const restored = restore();
    const ended: Promise<unknown> = Promise.allSettled([restored]).then(() => {
      this.reserved -= count;
      this.restoring.delete(ended);
    });
    this.restoring.add(ended);
    await ended;
    return restored;
  }
}
