/**
 * Decides when an actor's state is encoded, which proves that it can be and spares a new worker the
 * commands before. That costs as much as the state is large, so commands and passing time earn the
 * bytes that audits spend: a small state is audited after every command, a large one whenever the
 * series has time, and under load the cost stays constant per command.
 */
import type { Message } from "../kind.js";

const ALWAYS_AUDITED_BYTES = 256;
const BYTES_PER_SEND = 32;
const BYTES_PER_CALL = 1024;
const BYTES_PER_MS = 2048;
const SAVINGS_LIMIT = 1024 * 1024;

/** Whatever the series has saved, an actor is audited once its commands would be this slow to redo. */
const MIN_REDO_MS = 50;
const REDO_PER_AUDIT_TIME = 10;
const REDO_PER_STATE_BYTES = 2;
const MIN_REDO_BYTES = 16 * 1024;

/** What one actor has run up since its last audit, and what that audit took. */
export interface Debt {
  redoBytes: number;
  redoMs: number;
  auditMs: number;
}

export class AuditBudget {
  /** A caller who waits is owed the error itself, so sends cannot spend what calls may need. */
  private readonly savings = { send: SAVINGS_LIMIT, call: SAVINGS_LIMIT };
  private lastTime = Infinity;

  static isSmall(cost: number): boolean {
    return cost <= ALWAYS_AUDITED_BYTES;
  }

  allows({ now, awaited }: Message, cost: number, debt: Debt): boolean {
    if (debt.redoBytes > Math.max(MIN_REDO_BYTES, REDO_PER_STATE_BYTES * cost)) return true;
    if (debt.redoMs > Math.max(MIN_REDO_MS, REDO_PER_AUDIT_TIME * debt.auditMs)) return true;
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
