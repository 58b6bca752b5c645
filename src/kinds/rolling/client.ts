import { boundArgument, countArgument, invalidArgument } from "../arguments.js";
import { KIND, type Link } from "../kind.js";
import { PointClient } from "../point-client.js";
import type { Cancellation, Point, Rejection, Time } from "../types.js";
import { copyLatest, copyRecent, type StatsReader } from "./reader.js";
import type { RollingClient, RollingStats } from "./types.js";
import { guardMethods } from "../../detached.js";
import { printClientAs } from "../presentation.js";

function newestFirst(pairs: Float64Array): Point[] {
  const points: Point[] = [];
  for (let at = pairs.length - 2; at >= 0; at -= 2) {
    points.push({ time: pairs[at], value: pairs[at + 1] });
  }
  return points;
}

export class RollingProxy extends PointClient implements RollingClient {
  readonly #link: Link;
  readonly #reader: StatsReader;

  static {
    guardMethods(this, "client");
    printClientAs(
      this,
      "RollingClient",
      (client) => client.#link,
      (client) => ({ stats: client.stats() }),
    );
  }

  constructor(link: Link, reader: StatsReader) {
    super(link, reader.rules.weighted);
    this.#link = link;
    this.#reader = reader;
  }

  get [KIND](): string {
    return "rolling";
  }

  latest(): Point | undefined {
    return this.#link.read(copyLatest);
  }

  recent(n?: number): Point[] {
    const wanted = Math.min(countArgument(this.#link, n), this.#reader.recent);
    const pairs = this.#link.read((row) => copyRecent(row, wanted));
    return pairs ? newestFirst(pairs) : [];
  }

  stats(): RollingStats {
    return this.#reader.stats(this.#link);
  }

  values(options?: Cancellation): Promise<Point[]> {
    return this.range(-Infinity, Infinity, options);
  }

  range(from: Time, to: Time, options?: Cancellation): Promise<Point[]> {
    const link = this.#link;
    const bounds = [boundArgument(link, "from", from), boundArgument(link, "to", to)];
    return (link.query("range", bounds, options) as Promise<Float64Array>).then(newestFirst);
  }

  quantile(q: number, options?: Cancellation): Promise<number | null> {
    if (!(typeof q === "number" && q >= 0 && q <= 1)) {
      throw invalidArgument(this.#link, "q", "a number from 0 to 1", q);
    }
    return this.#link.query("quantile", [q], options) as Promise<number | null>;
  }

  errors(options?: Cancellation): Promise<Rejection<number>[]> {
    return this.#link.query("errors", [], options) as Promise<Rejection<number>[]>;
  }

  async clear(): Promise<void> {
    await this.#link.callExisting(undefined, 0, 0);
  }

  watch(options?: Cancellation): AsyncIterableIterator<RollingStats> {
    return this.#link.watch(options);
  }
}
