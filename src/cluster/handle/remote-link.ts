/** A client's way to an actor on some node. Every use of it is a record in the partition's log. */
import { valueArgument } from "../../kinds/arguments.js";
import type { Link } from "../../kinds/kind.js";
import { kindOfClient } from "../../kinds/registry.js";
import type { Cancellation, WriteResult } from "../../kinds/types.js";
import { ACCEPTED } from "../../runtime/shard/calls.js";
import { cancellable, signalOf } from "../../runtime/clients/cancellation.js";
import { AWAITED, IF_EXISTS, type Request, type View, type WireSeries } from "../wire/batch.js";
import { RECORD_OVERHEAD_BYTES } from "../wire/batch-writer.js";
import { ABSENT, ANSWER } from "../wire/reply.js";
import type { Budget } from "./budget.js";
import type { Addressee, Outlet } from "./outlet.js";
import { remoteWatch } from "./remote-watch.js";

const POINTS_PER_RECORD = 4096;
const WEIGHT_BYTES = 8;

type Reads = Record<string, (...args: unknown[]) => unknown>;

/** The kind's own client, with each synchronous read turned into a request to the owner. */
export function createRemoteClient(create: () => object, link: RemoteLink): object {
  const client = create() as Reads;
  for (const name of kindOfClient(client).reads) {
    client[name] = (...args) => {
      // Here it reads nothing, but it throws for wrong arguments as it does in a runtime.
      (create() as Reads)[name](...args);
      return link.request(["read", name, args]);
    };
  }
  return client;
}

function sliceOf(list: ArrayLike<number>, from: number, to: number): Float64Array {
  if (list instanceof Float64Array) return list.subarray(from, to);
  const slice = new Float64Array(to - from);
  for (let index = from; index < to; index++) slice[index - from] = list[index];
  return slice;
}

export class RemoteLink implements Link, Addressee {
  readonly remote = true;
  batch = 0;
  bits = 0;

  constructor(
    readonly series: string,
    readonly wireSeries: WireSeries,
    readonly key: string,
    private readonly outlet: Outlet,
    private readonly budget: Budget,
  ) {}

  point(value: number, time: number | undefined): boolean {
    const { outlet } = this;
    outlet.writer.point(outlet.begin(this, 0), value, time);
    return outlet.end();
  }

  pointNow(value: number): boolean {
    return this.point(value, undefined);
  }

  weightedPoint(value: number, time: number | undefined, weight: number): boolean {
    const { outlet } = this;
    outlet.writer.point(outlet.begin(this, WEIGHT_BYTES), value, time, weight);
    return outlet.end();
  }

  points(
    values: ArrayLike<number>,
    times: ArrayLike<number> | undefined,
    weights?: ArrayLike<number>,
  ): boolean {
    const { outlet, budget } = this;
    const pointBytes = (times ? 16 : 8) + (weights ? WEIGHT_BYTES : 0);
    const records = Math.ceil(values.length / POINTS_PER_RECORD);
    const overhead = records * (RECORD_OVERHEAD_BYTES + 2 * this.key.length);
    budget.admit(values.length * pointBytes + overhead, this);
    for (let from = 0; from < values.length; from += POINTS_PER_RECORD) {
      const to = Math.min(values.length, from + POINTS_PER_RECORD);
      const columns = [
        sliceOf(values, from, to),
        times && sliceOf(times, from, to),
        weights && sliceOf(weights, from, to),
      ] as const;
      outlet.writer.points(outlet.begin(this, (to - from) * pointBytes), ...columns);
      outlet.end();
    }
    return budget.hasRoom;
  }

  addPoint(value: number, time: number | undefined, weight?: number): Promise<WriteResult> {
    return this.awaited(ACCEPTED, undefined, (bits) =>
      this.outlet.writer.point(bits, value, time, weight),
    );
  }

  send(method: number, number: number, time?: number, bytes?: Uint8Array): boolean {
    const { outlet } = this;
    outlet.writer.message(outlet.begin(this, bytes?.length ?? 0), method, number, time, bytes);
    return outlet.end();
  }

  add(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<WriteResult> {
    return this.awaited(ACCEPTED, bytes, (bits) =>
      this.outlet.writer.message(bits, method, number, time, bytes),
    );
  }

  call(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<unknown> {
    return this.awaited(undefined, bytes, (bits) =>
      this.outlet.writer.message(bits, method, number, time, bytes),
    );
  }

  async callExisting(
    absent: unknown,
    method: number,
    number: number,
    bytes?: Uint8Array,
  ): Promise<unknown> {
    const result = await this.awaited<unknown>(undefined, bytes, (bits) =>
      this.outlet.writer.message(bits | IF_EXISTS, method, number, undefined, bytes),
    );
    return result === ABSENT ? absent : result;
  }

  query(name: string, args: readonly unknown[], options?: Cancellation): Promise<unknown> {
    return cancellable(signalOf(options), () => this.request(["query", name, args]));
  }

  read(): undefined {
    return undefined;
  }

  watch<Shown>(options?: Cancellation): AsyncIterableIterator<Shown> {
    const ask = (seen: string | undefined): Promise<View> => this.request(["view", seen]);
    return remoteWatch(ask, () => this.budget.closedBy, signalOf(options));
  }

  request<Answer = unknown>(request: Request): Promise<Answer> {
    const bytes = valueArgument(this, request, ANSWER);
    return this.ask(bytes) as Promise<Answer>;
  }

  private async ask(request: Uint8Array): Promise<unknown> {
    const { outlet } = this;
    outlet.tick(this);
    outlet.writer.request(outlet.begin(this, request.length) | AWAITED, request);
    return outlet.endCall(this, undefined);
  }

  private awaited<Outcome>(
    usual: Outcome,
    payload: Uint8Array | undefined,
    write: (bits: number) => void,
  ): Promise<Outcome> {
    try {
      write(this.outlet.begin(this, payload?.length ?? 0) | AWAITED);
    } catch (error) {
      return Promise.reject(error as Error);
    }
    return this.outlet.endCall(this, usual) as Promise<Outcome>;
  }
}
