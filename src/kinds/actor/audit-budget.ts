/**
 * Decides when an actor's state is encoded to prove that it can be checkpointed. That costs as
 * much as the state is large, so commands earn the bytes that audits spend: a small state is
 * audited after every command, a large one whenever the series has time, and under load the cost
 * stays constant per command.
 */
import type { Message } from "../kind.js";

const BYTES_PER_SEND = 256;
/** A caller who waits is owed the error itself, and is slower anyway. */
const BYTES_PER_CALL = 16_384;
const BYTES_PER_MS = 8192;
const SAVINGS_LIMIT = 1024 * 1024;

export class AuditBudget {
  private bytes = SAVINGS_LIMIT;
  private lastTime = Infinity;

  allows(message: Message, cost: number): boolean {
    const elapsed = Math.max(0, message.now - this.lastTime);
    const earned = (message.awaited ? BYTES_PER_CALL : BYTES_PER_SEND) + elapsed * BYTES_PER_MS;
    this.lastTime = message.now;
    this.bytes = Math.min(this.bytes + earned, Math.max(SAVINGS_LIMIT, cost));
    if (cost <= BYTES_PER_SEND) return true;
    if (cost > this.bytes) return false;
    this.bytes -= cost;
    return true;
  }
}
