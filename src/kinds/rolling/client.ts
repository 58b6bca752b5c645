import { Summary } from "../../aggregates/rolling-window.js";
import type { SlotCopier } from "../../memory/ring.js";
import { boundArgument, countArgument, invalidArgument } from "../arguments.js";
import type { Link } from "../kind.js";
import { PointClient } from "../point-client.js";
import type { Cancellation, Point, Rejection, Time } from "../types.js";
import type { RollingRules } from "./options.js";
import { Slot, slotNumbers, summaryOffset } from "./slot.js";
import type { RollingClient, RollingStats } from "./types.js";

function orNull(value: number): number | null {
  return Number.isNaN(value) ? null : value;
}

function copyLatest(numbers: Float64Array, at: number): Point | undefined {
  const held = numbers[at + Slot.HELD] | 0;
  if (held === 0) return undefined;
  const pair = at + Slot.PAIRS + 2 * (held - 1);
  return { time: numbers[pair], value: numbers[pair + 1] };
}

/** What the clients of one series share. */
export class RollingReader {
  readonly copyStats: SlotCopier<RollingStats>;
  private readonly emptySlot: Float64Array;

  constructor(rules: RollingRules) {
    const offset = summaryOffset(rules);
    const quantileKeys = rules.quantiles.map(String);
    this.copyStats = (numbers, at) => {
      const summary = at + offset;
      const count = numbers[summary + Summary.COUNT];
      const quantiles: Record<string, number | null> = {};
      for (let index = 0; index < quantileKeys.length; index++) {
        quantiles[quantileKeys[index]] = orNull(numbers[summary + Summary.QUANTILES + index]);
      }
      const first = {
        time: numbers[summary + Summary.FIRST_TIME],
        value: numbers[summary + Summary.FIRST_VALUE],
      };
      const last = {
        time: numbers[summary + Summary.LAST_TIME],
        value: numbers[summary + Summary.LAST_VALUE],
      };
      return {
        count,
        sum: numbers[summary + Summary.SUM],
        mean: orNull(numbers[summary + Summary.MEAN]),
        min: orNull(numbers[summary + Summary.MIN]),
        max: orNull(numbers[summary + Summary.MAX]),
        variance: orNull(numbers[summary + Summary.VARIANCE]),
        stddev: orNull(numbers[summary + Summary.STDDEV]),
        first: count === 0 ? null : first,
        last: count === 0 ? null : last,
        quantiles,
        ewma: orNull(numbers[at + Slot.EWMA]),
        accepted: numbers[at + Slot.ACCEPTED],
        rejected: numbers[at + Slot.REJECTED],
      };
    };
    this.emptySlot = new Float64Array(slotNumbers(rules)).fill(NaN);
    for (const at of [Slot.ACCEPTED, Slot.REJECTED, offset + Summary.COUNT, offset + Summary.SUM]) {
      this.emptySlot[at] = 0;
    }
  }

  emptyStats(): RollingStats {
    return this.copyStats(this.emptySlot, 0, { blob: () => undefined });
  }
}

export class RollingProxy extends PointClient implements RollingClient {
  readonly #link: Link;
  readonly #reader: RollingReader;

  constructor(link: Link, reader: RollingReader) {
    super(link);
    this.#link = link;
    this.#reader = reader;
  }

  latest(): Point | undefined {
    return this.#link.read(copyLatest);
  }

  recent(n?: number): Point[] {
    const wanted = countArgument(this.#link, n);
    const points = this.#link.read((numbers, at) => {
      const copied: Point[] = [];
      const first = at + Slot.PAIRS;
      let pair = first + 2 * ((numbers[at + Slot.HELD] | 0) - 1);
      for (; pair >= first && copied.length < wanted; pair -= 2) {
        copied.push({ time: numbers[pair], value: numbers[pair + 1] });
      }
      return copied;
    });
    return points ?? [];
  }

  stats(): RollingStats {
    return this.#link.read(this.#reader.copyStats) ?? this.#reader.emptyStats();
  }

  values(options?: Cancellation): Promise<Point[]> {
    return this.range(-Infinity, Infinity, options);
  }

  range(from: Time, to: Time, options?: Cancellation): Promise<Point[]> {
    const link = this.#link;
    const bounds = [boundArgument(link, "from", from), boundArgument(link, "to", to)];
    return link.query("range", bounds, options).then((answer) => {
      const pairs = answer as Float64Array;
      const points: Point[] = [];
      for (let at = pairs.length - 2; at >= 0; at -= 2) {
        points.push({ time: pairs[at], value: pairs[at + 1] });
      }
      return points;
    });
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
    return this.#link.watch(() => this.stats(), options);
  }
}
