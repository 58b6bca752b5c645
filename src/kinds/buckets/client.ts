import { copyLast } from "../../memory/list.js";
import type { Row } from "../../memory/rows.js";
import { countArgument } from "../arguments.js";
import { KIND, type Link, type Reader } from "../kind.js";
import { PointClient } from "../point-client.js";
import type { Cancellation, Rejection } from "../types.js";
import { copySpill } from "./exact-sum.js";
import { BAR_DOUBLES, METHODS, readBar, Word } from "./format.js";
import { OPEN_BAR_DOUBLES, OpenBar, toBucket } from "./open-bar.js";
import type { Bucket, BucketsClient } from "./types.js";
import { guardMethods } from "../../detached.js";
import { printClientAs } from "../presentation.js";

const newest = new Float64Array(OPEN_BAR_DOUBLES);

/** Fills `newest`. Gives what its sum has spilled, or null. */
function copyNewest({ doubles, at, pages }: Row): Float64Array | null {
  for (let field = 0; field < newest.length; field++) {
    newest[field] = doubles[at + Word.NEWEST + field];
  }
  return (newest[OpenBar.COUNT] > 0 && copySpill(newest, OpenBar.SUM, pages)) || null;
}

export function currentBar(link: Reader): Bucket | undefined {
  const spilled = link.read(copyNewest);
  if (spilled === undefined || newest[OpenBar.COUNT] === 0) return undefined;
  return toBucket(newest, 0, spilled ?? undefined);
}

function newestFirst(numbers: Float64Array): Bucket[] {
  const bars: Bucket[] = [];
  for (let at = numbers.length - BAR_DOUBLES; at >= 0; at -= BAR_DOUBLES) {
    bars.push(readBar(numbers, at));
  }
  return bars;
}

export class BucketsProxy extends PointClient implements BucketsClient {
  readonly #link: Link;
  readonly #recent: number;

  static {
    guardMethods(this, "client");
    printClientAs(
      this,
      "BucketsClient",
      (client) => client.#link,
      (client) => ({ current: client.current() }),
    );
  }

  constructor(link: Link, recent: number) {
    super(link, false);
    this.#link = link;
    this.#recent = recent;
  }

  get [KIND](): string {
    return "buckets";
  }

  current(): Bucket | undefined {
    return currentBar(this.#link);
  }

  recent(n?: number): Bucket[] {
    const wanted = Math.min(countArgument(this.#link, n), this.#recent);
    const numbers = this.#link.read((row) => copyLast(row, Word.CLOSED, BAR_DOUBLES, wanted));
    return numbers ? newestFirst(numbers) : [];
  }

  values(options?: Cancellation): Promise<Bucket[]> {
    return (this.#link.query("values", [], options) as Promise<Float64Array>).then(newestFirst);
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
