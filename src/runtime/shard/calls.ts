/** The awaited records of one shard, in mailbox order. */
import Denque from "denque";
import { VelariumError } from "../../errors.js";
import type { WriteResult } from "../../kinds/types.js";
import type { Caller } from "../../memory/mailbox-writer.js";
import type { Reply } from "../../protocol/protocol.js";
import { fromWire } from "../../protocol/wire-error.js";

export const ACCEPTED: WriteResult = Object.freeze({ accepted: true });

/** The same error, said of one caller's actor. */
export function addressed(error: VelariumError, caller: Caller | undefined): VelariumError {
  const details = { series: caller?.series, key: caller?.key };
  const cause = "cause" in error ? { cause: error.cause } : {};
  return new VelariumError(error.code, error.message, { ...details, ...cause });
}

interface Call {
  position: number;
  caller: Caller | undefined;
  /** What it resolves to if the worker has nothing else to say. */
  usual: unknown;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export class Calls {
  private readonly queue = new Denque<Call>();

  expect<T>(position: number, usual: T, caller?: Caller): Promise<T> {
    return new Promise((resolve, reject) => {
      this.queue.push({ position, caller, usual, resolve, reject });
    });
  }

  /** Settles every call before `position`. */
  settle(position: number, replies: ReadonlyMap<number, Reply> | undefined): void {
    while ((this.queue.peekFront()?.position ?? Infinity) < position) {
      const call = this.queue.shift() as Call;
      const reply = replies?.get(call.position);
      if (!reply) call.resolve(call.usual);
      else if ("error" in reply) call.reject(fromWire(reply.error));
      else if ("result" in reply) call.resolve(reply.result);
      else call.resolve({ accepted: false, reason: reply.reason });
    }
  }

  /** False if no call waits at that position. */
  reject(position: number, error: unknown): boolean {
    const call = this.queue.toArray().find((waiting) => waiting.position === position);
    call?.reject(error);
    return call !== undefined;
  }

  rejectAll(errorFor: (caller: Caller | undefined) => Error): void {
    for (const call of this.queue.toArray()) call.reject(errorFor(call.caller));
    this.queue.clear();
  }
}
