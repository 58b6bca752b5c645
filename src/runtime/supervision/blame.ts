/**
 * Decides what the death of a worker says of its work. It keeps no timers and reads no clock.
 *
 *   how it ended              where                     verdict
 *   from outside              anywhere                  none
 *   by its own fault          in a message's user code  the first time none, the second time poison
 *   by its own fault          elsewhere, with progress  none
 *   by its own fault          elsewhere, with none      the third time in a row, the shard is stuck
 */
import { NOT_RUNNING } from "../../memory/control.js";

const FRUITLESS_DEATHS = 3;
const MAX_SUSPECTS = 1024;

export interface Circumstances {
  /** It threw, hung, ran out of heap or called `process.exit`. */
  byOwnFault: boolean;
  /** The position of the message whose user code ran, or NOT_RUNNING. */
  running: number;
  /** Whose code it was: one record may reach many actors. */
  seat: number;
  /** Whether it had work, and finished none of it. */
  fruitless: boolean;
}

export class Blame {
  /** How many workers in a row have died with no progress and nothing to blame. */
  fruitlessDeaths = 0;
  /** Each position and seat whose user code has ended one thread, oldest first. */
  private readonly suspects = new Set<string>();

  judge({ byOwnFault, running, seat, fruitless }: Circumstances): "none" | "poison" | "stuck" {
    const { suspects } = this;
    if (!fruitless || (byOwnFault && running !== NOT_RUNNING)) this.fruitlessDeaths = 0;
    if (!byOwnFault) return "none";
    if (running === NOT_RUNNING) {
      return fruitless && ++this.fruitlessDeaths >= FRUITLESS_DEATHS ? "stuck" : "none";
    }
    const suspect = `${running} ${seat}`;
    if (suspects.delete(suspect)) return "poison";
    suspects.add(suspect);
    if (suspects.size > MAX_SUSPECTS) suspects.delete(suspects.values().next().value as string);
    return "none";
  }
}
