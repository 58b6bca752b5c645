/** The two collections of a history's entries. Each owns its blobs, which they often share. */
import { List } from "../../memory/list.js";
import type { WritableRow } from "../../memory/rows.js";
import type { ImageWriter } from "../kind.js";
import { PointWindow } from "../point-window.js";
import { Word } from "./protocol.js";
import { arrivalOf, joinRecords, timeOf } from "./records.js";

const { WINDOW_BYTES, WINDOW_DROPPED_BYTES, RECENT_BYTES, RECENT_DROPPED_BYTES, RECENT_KEPT } =
  Word;

/** Above the default of 16 values at their largest. */
const MAX_RECENT_BYTES = 32 * 1024 * 1024;

export class EntryWindow extends PointWindow {
  /** The size of its records. Until the next settle, an upper bound. */
  get bytes(): number {
    return this.row.doubles[this.row.at + WINDOW_BYTES];
  }

  add(time: number, blob: number): void {
    this.append(time, blob);
    this.row.doubles[this.row.at + WINDOW_BYTES] += this.row.pages.lengthOf(blob);
  }

  replace(slot: number, blob: number): void {
    const { doubles, at, pages, heap } = this.row;
    const old = this.points[slot + 1];
    doubles[at + WINDOW_BYTES] += pages.lengthOf(blob) - pages.lengthOf(old);
    heap.disown(old);
    this.edit(slot);
    this.points[slot + 1] = blob;
  }

  tidy(): void {
    this.settle();
    this.shrink();
  }

  /** After `settle`: whether `horizon` and one more arrival would evict at least so many bytes. */
  wouldFree(wantedBytes: number, horizon: number, nextArrival: number): boolean {
    const { points, tail } = this;
    const { pages } = this.row;
    let freed = 0;
    let slot = this.head;
    for (; freed < wantedBytes && slot < tail && points[slot] <= horizon; slot += 2) {
      freed += pages.lengthOf(points[slot + 1]);
    }
    const { size, hasDuration } = this.shape;
    const pushedOut = nextArrival - size;
    // With a size alone entries leave by place, and their numbers may have gaps from other options.
    if (freed < wantedBytes && (hasDuration ? pushedOut >= 0 : this.count >= size)) {
      while (hasDuration && slot < tail && arrivalOf(pages, points[slot + 1]) !== pushedOut) {
        slot += 2;
      }
      if (slot < tail) freed += pages.lengthOf(points[slot + 1]);
    }
    return freed >= wantedBytes;
  }

  /** The blobs in slots [from, to), or those of them with `earliest <= time <= latest`. */
  blobs(from = this.head, to = this.tail, earliest = -Infinity, latest = Infinity): number[] {
    const { points } = this;
    const blobs: number[] = [];
    for (let slot = from; slot < to; slot += 2) {
      if (points[slot] >= earliest && points[slot] <= latest) blobs.push(points[slot + 1]);
    }
    return blobs;
  }

  /** Fills an empty window, and takes over the blobs. They may come from a window of any shape. */
  loadBlobs(blobs: readonly number[], nextArrival: number): void {
    const { pages, doubles, at } = this.row;
    const byTime = (a: number, b: number): number =>
      this.shape.hasDuration ? timeOf(pages, a) - timeOf(pages, b) : 0;
    const sorted = blobs.toSorted(
      (a, b) => byTime(a, b) || arrivalOf(pages, a) - arrivalOf(pages, b),
    );
    const points = new Float64Array(2 * sorted.length);
    const arrivals = new Float64Array(sorted.length + 1).fill(nextArrival);
    sorted.forEach((blob, place) => {
      points[2 * place] = timeOf(pages, blob);
      points[2 * place + 1] = blob;
      arrivals[place] = arrivalOf(pages, blob);
      doubles[at + WINDOW_BYTES] += pages.lengthOf(blob);
    });
    this.load(points, 0, arrivals);
  }

  /** For `Actor.changes`. */
  change(out: ImageWriter, anew: boolean): void {
    const { pages, doubles, at } = this.row;
    const append = joinRecords(pages, this.blobs(this.head + (anew ? 0 : 2 * this.kept)));
    out.keep(doubles[at + WINDOW_DROPPED_BYTES], this.bytes - append.length);
    out.bytes(append);
    doubles[at + WINDOW_DROPPED_BYTES] = 0;
    this.mark();
  }

  protected arrived(): void {
    // `add` has counted them.
  }

  protected left(from: number, to: number): void {
    const { points } = this;
    const { doubles, at, pages, heap } = this.row;
    const keptEnd = from + 2 * this.kept;
    for (let slot = from; slot < to; slot += 2) {
      const blob = points[slot + 1] | 0;
      doubles[at + WINDOW_BYTES] -= pages.lengthOf(blob);
      if (slot < keptEnd) doubles[at + WINDOW_DROPPED_BYTES] += pages.lengthOf(blob);
      heap.disown(blob);
    }
  }
}

export class RecentEntries {
  private readonly list: List;

  constructor(
    private readonly row: WritableRow,
    private readonly length: number,
  ) {
    this.list = new List(row, Word.RECENT, 1);
  }

  add(blob: number): void {
    const { list } = this;
    const { doubles, at, pages } = this.row;
    const index = list.append();
    list.doubles[index] = blob;
    doubles[at + RECENT_BYTES] += pages.lengthOf(blob);
    while (list.count > this.length || doubles[at + RECENT_BYTES] > MAX_RECENT_BYTES) {
      this.dropOldest();
    }
  }

  blobs(): number[] {
    return Array.from(this.list.view());
  }

  /** Readers look at the list, so it is changed in the middle only by making it anew. */
  rewrite(change: (blobs: number[]) => number[]): void {
    const blobs = change(this.blobs());
    for (const blob of blobs) this.row.heap.share(blob);
    this.clear();
    for (const blob of blobs) this.add(blob);
  }

  clear(): void {
    while (this.list.count > 0) this.dropOldest();
    this.list.clear();
  }

  change(out: ImageWriter, anew: boolean): void {
    const { pages, doubles, at } = this.row;
    const append = joinRecords(pages, this.blobs().slice(anew ? 0 : doubles[at + RECENT_KEPT]));
    out.keep(doubles[at + RECENT_DROPPED_BYTES], doubles[at + RECENT_BYTES] - append.length);
    out.bytes(append);
    doubles[at + RECENT_DROPPED_BYTES] = 0;
    doubles[at + RECENT_KEPT] = this.list.count;
  }

  private dropOldest(): void {
    const { doubles, at, pages, heap } = this.row;
    const blob = this.list.doubles[this.list.from] | 0;
    doubles[at + RECENT_BYTES] -= pages.lengthOf(blob);
    if (doubles[at + RECENT_KEPT] > 0) {
      doubles[at + RECENT_KEPT]--;
      doubles[at + RECENT_DROPPED_BYTES] += pages.lengthOf(blob);
    }
    heap.disown(blob);
    this.list.dropFirst(1);
  }
}
