/** A handle's unanswered calls in one partition, numbered from 1 in the order of its batches. */
import type { VelariumError } from "../../errors.js";
import type { Caller } from "../../memory/mailbox-writer.js";
import { addressed } from "../../runtime/shard/calls.js";
import { decodeOutcome, type Reply } from "../wire/reply.js";
import { performance } from "../../timers.js";

interface Call {
  caller: Caller;
  /** The number of the batch that carries it. */
  batch: number;
  madeAt: number;
  /** What it resolves to if the owner has nothing else to say. */
  usual: unknown;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export class PendingCalls {
  /** The number that the next call gets. */
  next = 1;
  private readonly calls = new Map<number, Call>();
  private front = 1;

  get size(): number {
    return this.calls.size;
  }

  /** No call before this number waits. */
  get oldest(): number {
    while (this.front < this.next && !this.calls.has(this.front)) this.front++;
    return this.front;
  }

  get longestWaitMs(): number {
    const call = this.calls.get(this.oldest);
    return call ? performance.now() - call.madeAt : 0;
  }

  expect(caller: Caller, batch: number, usual: unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const madeAt = performance.now();
      this.calls.set(this.next++, { caller, batch, usual, madeAt, resolve, reject });
    });
  }

  /** A reply may come twice, or after its call has timed out. */
  settle({ firstCall, outcomes }: Reply): void {
    outcomes.forEach((outcome, index) => {
      const call = this.calls.get(firstCall + index);
      this.calls.delete(firstCall + index);
      try {
        call?.resolve(decodeOutcome(outcome, call.usual));
      } catch (error) {
        call?.reject(error);
      }
    });
  }

  /** Rejects the calls in the batches after `after`, up to `last`. */
  lose(after: number, last: number, error: VelariumError): void {
    for (const [number, call] of this.calls) {
      if (call.batch <= after || call.batch > last) continue;
      this.calls.delete(number);
      call.reject(addressed(error, call.caller));
    }
  }

  /** Rejects the calls that have waited for `ms` or longer. */
  expire(ms: number, errorFor: (number: number) => VelariumError): void {
    const latest = performance.now() - ms;
    for (const [number, call] of this.calls) {
      if (call.madeAt > latest) return;
      this.calls.delete(number);
      call.reject(addressed(errorFor(number), call.caller));
    }
  }
}
