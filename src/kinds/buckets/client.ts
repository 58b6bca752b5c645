import { doublesOf } from "../../memory/parts.js";
import { countArgument } from "../arguments.js";
import type { Link } from "../kind.js";
import { PointClient } from "../point-client.js";
import type { Bucket, Cancellation, Rejection } from "../types.js";
import { BAR_DOUBLES, METHODS, readBar, Slot } from "./format.js";
import type { BucketsClient } from "./types.js";

function copyCurrent(numbers: Float64Array, at: number): Bucket | undefined {
  const bar = readBar(numbers, at + Slot.CURRENT);
  return bar.count === 0 ? undefined : bar;
}

/** Adds the bars in `numbers` to `bars`, newest first, until that has `limit` of them. */
function collectBars(numbers: Float64Array, bars: Bucket[], limit: number): Bucket[] {
  for (let at = numbers.length - BAR_DOUBLES; at >= 0 && bars.length < limit; at -= BAR_DOUBLES) {
    bars.push(readBar(numbers, at));
  }
  return bars;
}

export class BucketsProxy extends PointClient implements BucketsClient {
  readonly #link: Link;
  readonly #pageCount: number;

  constructor(link: Link, pageCount: number) {
    super(link);
    this.#link = link;
    this.#pageCount = pageCount;
  }

  current(): Bucket | undefined {
    return this.#link.read(copyCurrent);
  }

  recent(n?: number): Bucket[] {
    const wanted = countArgument(this.#link, n);
    const pageCount = this.#pageCount;
    const recent = this.#link.read((numbers, at, blobs) => {
      const count = Math.min(wanted, numbers[at + Slot.SHOWN]);
      const newest = numbers[at + Slot.NEWEST_PAGE];
      const bars: Bucket[] = [];
      for (let age = 0; age < pageCount && bars.length < count; age++) {
        const page = blobs.blob((newest + pageCount - age) % pageCount);
        // A page that was reused while it was copied can have any length; the read then repeats.
        if (page === undefined || page.length % 8 !== 0) break;
        collectBars(doublesOf(page), bars, count);
      }
      return bars;
    });
    return recent ?? [];
  }

  values(options?: Cancellation): Promise<Bucket[]> {
    const answer = this.#link.query("values", [], options) as Promise<Float64Array>;
    return answer.then((numbers) => collectBars(numbers, [], Infinity));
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
    return this.#link.watch(() => this.current(), options);
  }

  async #call(method: (typeof METHODS)[number]): Promise<void> {
    await this.#link.callExisting(undefined, METHODS.indexOf(method), 0);
  }
}
