/** All that the runtime knows of storage, on the main thread. The worker's side is `Journal`. */
import Denque from "denque";
import type { Calls } from "./calls.js";
import type { JournalHandle, Report } from "../../protocol/protocol.js";
import type { StorageStatus } from "../types.js";

export interface Persistence {
  shard(index: number): ShardStore;
  /** Fills an engine whose workers run, then calls `Shard.stored` as commits reach the disk. */
  load(): Promise<void>;
  /** Reads the wall clock for a mailbox, and passes a fake one on to the threads that store times. */
  readonly now: () => number;
  status(): StorageStatus;
  backup(path: string): Promise<void>;
  /** After the workers have stopped. Rejects if writes were lost. */
  close(): Promise<void>;
}

export interface ShardStore {
  /** The effects of all records before this are on disk. Infinity while the store is loading. */
  position(): number;
  /** For the shard's next worker. */
  connect(): JournalHandle;
}

/** Holds a shard's replies back until what they acknowledge is on disk. */
export class HeldReplies {
  /** Infinity lets every reply through: there is no storage, or it is still loading. */
  storedAt = Infinity;
  private readonly reports = new Denque<Report>();

  constructor(private readonly calls: Calls) {}

  add(report: Report): void {
    if (report.applied <= this.storedAt) this.settle(report);
    else this.reports.push(report);
  }

  release(storedAt: number): void {
    this.storedAt = storedAt;
    const { reports } = this;
    while (!reports.isEmpty() && (reports.peekFront() as Report).applied <= storedAt) {
      this.settle(reports.shift() as Report);
    }
  }

  private settle({ applied, replies }: Report): void {
    this.calls.settle(applied, replies);
  }
}
