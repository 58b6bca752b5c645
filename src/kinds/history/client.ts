import { VelariumError } from "../../errors.js";
import { copyLast } from "../../memory/list.js";
import { decode } from "../../values/codec.js";
import {
  boundArgument,
  countArgument,
  invalidArgument,
  optionalTime,
  valueArgument,
} from "../arguments.js";
import { KIND, type Link, type PackedRejection, type Reader } from "../kind.js";
import { rejectionOf } from "../rejections.js";
import type { Cancellation, Point, Rejection, Time, WriteResult } from "../types.js";
import { readAggregate } from "./aggregate.js";
import { Method, Word } from "./protocol.js";
import { HEADER_BYTES, pointsOf, timeOf } from "./records.js";
import type { HistoryClient } from "./types.js";
import { detached, guardMethods } from "../../detached.js";
import { printClientAs, THREAD_BOUND } from "../presentation.js";

/** The last arrivals, at most `wanted`, newest first. */
export function recentEntries(link: Reader, wanted: number): Point<unknown>[] {
  const copies = link.read((row) => {
    const blobs = copyLast(row, Word.RECENT, 1, wanted);
    const copied: Point<Uint8Array>[] = [];
    for (let at = blobs.length - 1; at >= 0 && row.isIntact(); at--) {
      const blob = blobs[at];
      copied.push({
        time: timeOf(row.pages, blob),
        value: row.pages.view(blob).slice(HEADER_BYTES),
      });
    }
    return copied;
  });
  return copies?.map(({ time, value }) => ({ time, value: decode(value) })) ?? [];
}

export class HistoryProxy implements HistoryClient {
  readonly "[[thread]]" = THREAD_BOUND;
  readonly #link: Link;
  /** The word of the aggregate, or -1. */
  readonly #aggregate: number;

  static {
    guardMethods(this, "client", ["push"]);
    printClientAs(
      this,
      "HistoryClient",
      (client) => client.#link,
      (client) => ({ latest: client.latest() }),
    );
  }

  constructor(link: Link, aggregate: number) {
    this.#link = link;
    this.#aggregate = aggregate;
  }

  static hasAggregate(client: HistoryProxy): boolean {
    return client.#aggregate >= 0;
  }

  get [KIND](): string {
    return "history";
  }

  push(value: unknown, time?: Time): boolean {
    try {
      const link = this.#link;
      const at = optionalTime(link, time);
      return typeof value === "number"
        ? link.send(Method.PUSH_NUMBER, value, at)
        : link.send(Method.PUSH, 0, at, valueArgument(link, value));
    } catch (error) {
      throw this instanceof HistoryProxy ? error : detached("client", "push");
    }
  }

  add(value: unknown, time?: Time): Promise<WriteResult> {
    const link = this.#link;
    const at = optionalTime(link, time);
    return typeof value === "number"
      ? link.add(Method.PUSH_NUMBER, value, at)
      : link.add(Method.PUSH, 0, at, valueArgument(link, value));
  }

  latest(): Point<unknown> | undefined {
    return this.recent(1).at(0);
  }

  recent(n?: number): Point<unknown>[] {
    return recentEntries(this.#link, countArgument(this.#link, n));
  }

  aggregate(): unknown {
    const link = this.#link;
    if (this.#aggregate >= 0) return readAggregate(link, this.#aggregate);
    throw new VelariumError(
      "INVALID_STATE",
      `${link.series}: aggregate() needs the option aggregate`,
      link,
    );
  }

  values(options?: Cancellation): Promise<Point<unknown>[]> {
    return this.range(-Infinity, Infinity, options);
  }

  range(from: Time, to: Time, options?: Cancellation): Promise<Point<unknown>[]> {
    const link = this.#link;
    const bounds = [boundArgument(link, "from", from), boundArgument(link, "to", to)];
    return this.#points("range", bounds, options);
  }

  at(index: number, options?: Cancellation): Promise<Point<unknown> | undefined> {
    return this.#points("at", [this.#index(index)], options).then((points) => points.at(0));
  }

  replaceAt(index: number, value: unknown): Promise<boolean> {
    const link = this.#link;
    this.#index(index);
    const bytes = valueArgument(link, value);
    return link.callExisting(false, Method.REPLACE_AT, index, bytes) as Promise<boolean>;
  }

  size(options?: Cancellation): Promise<number> {
    return this.#link.query("size", [], options) as Promise<number>;
  }

  async errors(options?: Cancellation): Promise<Rejection[]> {
    return ((await this.#link.query("errors", [], options)) as PackedRejection[]).map(rejectionOf);
  }

  async clear(): Promise<void> {
    await this.#link.callExisting(undefined, Method.CLEAR, 0);
  }

  watch(options?: Cancellation): AsyncIterableIterator<Point<unknown> | undefined> {
    return this.#link.watch(options);
  }

  #index(index: number): number {
    if (Number.isInteger(index)) return index;
    throw invalidArgument(this.#link, "index", "a whole number", index);
  }

  async #points(query: string, args: number[], options?: Cancellation): Promise<Point<unknown>[]> {
    return pointsOf((await this.#link.query(query, args, options)) as Uint8Array);
  }
}
