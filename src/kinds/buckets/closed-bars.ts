/**
 * The last `keep` closed bars of an actor, oldest first, in the layout of format.ts.
 *
 * The buffer is only appended to, and is replaced when full. So views of it never change, and can
 * serve as published pages and as parts of an image.
 */
import { bytesOf } from "../../memory/parts.js";
import type { Blobs } from "../../memory/ring.js";
import type { Splice } from "../kind.js";
import type { Bucket } from "../types.js";
import { BAR_DOUBLES, PAGE_BARS, writeBar } from "./format.js";

const BAR_BYTES = BAR_DOUBLES * Float64Array.BYTES_PER_ELEMENT;
const NO_BARS = new Float64Array(0);

export class ClosedBars {
  private buffer: Float64Array = NO_BARS;
  // Bars are numbered as they come. The buffer starts with `base`, and [first, next) are kept.
  private base = 0;
  private first = 0;
  private next = 0;
  private pages: Blobs = [];
  /** `pages` is right for the bars before this one. */
  private paged = 0;
  private storedFirst = 0;
  private storedNext = 0;

  constructor(
    private readonly keep: number,
    private readonly pageCount: number,
  ) {}

  get count(): number {
    return this.next - this.first;
  }

  get newestPage(): number {
    return Math.floor(Math.max(0, this.next - 1) / PAGE_BARS) % this.pageCount;
  }

  push(bar: Bucket): void {
    if ((this.next - this.base) * BAR_DOUBLES === this.buffer.length) this.reallocate(this.all());
    writeBar(bar, this.buffer, (this.next++ - this.base) * BAR_DOUBLES);
    this.first = Math.max(this.first, this.next - this.keep);
  }

  /** A view of the bars. */
  all(): Float64Array {
    return this.view(this.first, this.next);
  }

  /** Replaces the bars with a copy of the last `keep` of `bars`. */
  replace(bars: Float64Array = NO_BARS): void {
    const kept = bars.subarray(Math.max(0, bars.length - this.keep * BAR_DOUBLES));
    this.first = this.next;
    this.next += kept.length / BAR_DOUBLES;
    this.reallocate(kept);
  }

  /** The blobs to publish. Only pages that gained a bar are new objects. */
  publish(): Blobs {
    const { first, next, pageCount } = this;
    if (this.paged === next) return this.pages;
    const pages = Array.from({ length: pageCount }, (_, index) => this.pages.at(index));
    const end = Math.ceil(next / PAGE_BARS);
    const firstChanged = Math.floor(Math.max(first, this.paged) / PAGE_BARS);
    for (let page = Math.max(end - pageCount, firstChanged); page < end; page++) {
      const from = Math.max(first, page * PAGE_BARS);
      pages[page % pageCount] = bytesOf(this.view(from, Math.min(next, (page + 1) * PAGE_BARS)));
    }
    this.paged = next;
    return (this.pages = pages);
  }

  /** For `Actor.changes`. */
  change(): Splice {
    const firstNew = Math.max(this.first, this.storedNext);
    const splice = {
      drop: (Math.min(this.first, this.storedNext) - this.storedFirst) * BAR_BYTES,
      keep: (firstNew - this.first) * BAR_BYTES,
      append: bytesOf(this.view(firstNew, this.next)),
    };
    this.storedFirst = this.first;
    this.storedNext = this.next;
    return splice;
  }

  private view(from: number, to: number): Float64Array {
    return this.buffer.subarray((from - this.base) * BAR_DOUBLES, (to - this.base) * BAR_DOUBLES);
  }

  private reallocate(bars: Float64Array): void {
    this.buffer = new Float64Array((this.count + (this.count >> 1) + 4) * BAR_DOUBLES);
    this.buffer.set(bars);
    // Pages that viewed the old buffer would keep it alive.
    this.base = this.paged = this.first;
    this.pages = [];
  }
}
