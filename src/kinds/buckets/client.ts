import { countArgument } from "../arguments.js";
import { KIND, type Link } from "../kind.js";
import { PointClient } from "../point-client.js";
import type { Cancellation, Rejection } from "../types.js";
import { METHODS } from "./format.js";
import type { BarReader } from "./reader.js";
import type { Bucket, BucketsClient } from "./types.js";
import { guardMethods } from "../../detached.js";
import { printClientAs } from "../presentation.js";

export class BucketsProxy extends PointClient implements BucketsClient {
  readonly #link: Link;
  readonly #reader: BarReader;

  static {
    guardMethods(this, "client");
    printClientAs(
      this,
      "BucketsClient",
      (client) => client.#link,
      (client) => ({ current: client.current() }),
    );
  }

  constructor(link: Link, reader: BarReader) {
    super(link, reader.rules.weighted);
    this.#link = link;
    this.#reader = reader;
  }

  get [KIND](): string {
    return "buckets";
  }

  current(): Bucket | undefined {
    return this.#reader.current(this.#link);
  }

  recent(n?: number): Bucket[] {
    return this.#reader.recent(this.#link, countArgument(this.#link, n));
  }

  values(options?: Cancellation): Promise<Bucket[]> {
    return (this.#link.query("values", [], options) as Promise<Float64Array>).then((numbers) =>
      this.#reader.newestFirst(numbers),
    );
  }

  errors(options?: Cancellation): Promise<Rejection<number>[]> {
    return this.#link.query("errors", [], options) as Promise<Rejection<number>[]>;
  }

  closeBars(): Promise<void> {
    return this.#call("closeBars");
  }

  clear(): Promise<void> {
    return this.#call("clear");
  }

  watch(options?: Cancellation): AsyncIterableIterator<Bucket | undefined> {
    return this.#link.watch(options);
  }

  async #call(method: (typeof METHODS)[number]): Promise<void> {
    await this.#link.callExisting(undefined, METHODS.indexOf(method), 0);
  }
}
