/** The unanswered queries of one shard. They outlive its workers, and are asked again of the next. */
import type { Remote } from "comlink";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { Caller } from "../../memory/mailbox-writer.js";
import type { HostApi, QueryRequest } from "../../protocol/protocol.js";
import { fromWire } from "../../protocol/wire-error.js";

interface Query {
  request: QueryRequest;
  caller: Caller | undefined;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

type ErrorFor = (caller: Caller | undefined) => Error;

export class Queries {
  private readonly pending = new Map<number, Query>();
  private host: Remote<HostApi> | undefined;
  private onEmpty: (() => void) | undefined;

  get size(): number {
    return this.pending.size;
  }

  positions(): number[] {
    return [...this.pending.keys()];
  }

  ask(request: QueryRequest, caller: Caller | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const query = { request, caller, resolve, reject };
      this.pending.set(request.position, query);
      this.send(query);
    });
  }

  /** It stays pending, since a worker that comes to its record waits for it. */
  cancel(position: number): void {
    const query = this.pending.get(position);
    if (!query) return;
    query.request = { position, cancelled: true };
    this.host?.cancel(position).catch(() => undefined);
  }

  redirect(host: Remote<HostApi> | undefined): void {
    this.host = host;
    for (const query of this.pending.values()) this.send(query);
  }

  /** False if no query waits at that position. */
  reject(position: number, errorFor: ErrorFor): boolean {
    const query = this.take(position);
    query?.reject(errorFor(query.caller));
    return query !== undefined;
  }

  rejectAll(errorFor: ErrorFor): void {
    for (const position of this.pending.keys()) this.reject(position, errorFor);
  }

  /** For `close`, after which no more are asked. */
  async answered(): Promise<void> {
    if (this.size > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
  }

  private send({ request }: Query): void {
    this.host?.query(request).then(
      (answer) => {
        const query = this.take(request.position);
        if ("error" in answer) query?.reject(fromWire(answer.error));
        else query?.resolve(answer.value);
      },
      (cause: unknown) => {
        const message = `A query failed: ${messageOf(cause)}`;
        this.reject(request.position, (caller) => {
          const details = { series: caller?.series, key: caller?.key, cause };
          return new VelariumError("QUERY_FAILED", message, details);
        });
      },
    );
  }

  private take(position: number): Query | undefined {
    const query = this.pending.get(position);
    this.pending.delete(position);
    if (this.size === 0) this.onEmpty?.();
    return query;
  }
}
