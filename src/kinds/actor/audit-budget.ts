/**
 * Decides when an actor's state is encoded to prove that it can be checkpointed. That costs as
 * much as the state is large, so commands and passing time earn the bytes that audits spend: a
 * small state is audited after every command, a large one whenever the series has time, and under
 * load the cost stays constant per command.
 */
import type { Message } from "../kind.js";

const ALWAYS_AUDITED_BYTES = 256;
const BYTES_PER_SEND = 32;
const BYTES_PER_CALL = 1024;
const BYTES_PER_MS = 2048;
const SAVINGS_LIMIT = 1024 * 1024;

export class AuditBudget {
  /** A caller who waits is owed the error itself, so sends cannot spend what calls may need. */
  private readonly savings = { send: SAVINGS_LIMIT, call: SAVINGS_LIMIT };
  private lastTime = Infinity;

  allows({ now, awaited }: Message, cost: number): boolean {
    if (cost <= ALWAYS_AUDITED_BYTES) return true;
    const { savings } = this;
    const earned = BYTES_PER_SEND + Math.max(0, now - this.lastTime) * BYTES_PER_MS;
    const limit = SAVINGS_LIMIT + cost;
    this.lastTime = now;
    savings.send = Math.min(limit, savings.send + earned);
    savings.call = Math.min(limit, savings.call + earned + (awaited ? BYTES_PER_CALL : 0));
    const purse = awaited ? "call" : "send";
    if (cost > savings[purse]) return false;
    savings[purse] -= cost;
    return true;
  }
}
