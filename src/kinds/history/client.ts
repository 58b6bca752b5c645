import { decode } from "../../values/codec.js";
import {
  boundArgument,
  countArgument,
  invalidArgument,
  optionalTime,
  valueArgument,
} from "../arguments.js";
import type { Link, Refusal } from "../kind.js";
import { rejectionOf } from "../rejections.js";
import type { Cancellation, Point, Rejection, Time, WriteResult } from "../types.js";
import { Method, Slot } from "./protocol.js";
import { pointsOf } from "./records.js";
import type { HistoryClient } from "./types.js";

export class HistoryProxy implements HistoryClient {
  readonly #link: Link;
  readonly #ringLength: number;

  constructor(link: Link, ringLength: number) {
    this.#link = link;
    this.#ringLength = ringLength;
  }

  push(value: unknown, time?: Time): boolean {
    const link = this.#link;
    const at = optionalTime(link, time);
    return typeof value === "number"
      ? link.send(Method.PUSH_NUMBER, value, at)
      : link.send(Method.PUSH, 0, at, valueArgument(link, value));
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
    const wanted = countArgument(this.#link, n);
    const copies = this.#link.read((numbers, at, blobs) => {
      const copied: Point<Uint8Array>[] = [];
      const count = Math.min(wanted, numbers[at + Slot.HELD]);
      for (let index = numbers[at + Slot.NEWEST]; copied.length < count;) {
        const value = blobs.blob(index);
        // The slot is being rewritten, and the read starts again.
        if (value === undefined) break;
        copied.push({ time: numbers[at + Slot.TIMES + index], value });
        index = (index || this.#ringLength) - 1;
      }
      return copied;
    });
    return copies?.map(({ time, value }) => ({ time, value: decode(value) })) ?? [];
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
    return ((await this.#link.query("errors", [], options)) as Refusal[]).map(rejectionOf);
  }

  async clear(): Promise<void> {
    await this.#link.callExisting(undefined, Method.CLEAR, 0);
  }

  watch(options?: Cancellation): AsyncIterableIterator<Point<unknown> | undefined> {
    return this.#link.watch(() => this.latest(), options);
  }

  #index(index: number): number {
    if (Number.isInteger(index)) return index;
    throw invalidArgument(this.#link, "index", "a whole number", index);
  }

  async #points(query: string, args: number[], options?: Cancellation): Promise<Point<unknown>[]> {
    return pointsOf((await this.#link.query(query, args, options)) as Uint8Array);
  }
}
