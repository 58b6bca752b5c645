/**
 * The main thread's account of a mailbox's memory: the segments with records that are not applied,
 * oldest first, and those free for reuse. Chaining segments, where a fixed ring would have to
 * block or drop, lets a mailbox take any burst that its byte limit allows.
 */
import Denque from "denque";
import { Segment, WORD_BYTES } from "./records.js";

const SEGMENT_WORDS = 32_768;
/** Dropped shared buffers are freed late, so this many stay ready however long they lie unused. */
const SEGMENTS_KEPT = 16;

export interface ChainLink {
  segment: Segment;
  /** The position of the segment's first word. */
  start: number;
}

/** Keeps the worker's view of the segments in step. */
export interface SegmentListener {
  added(segment: Segment): void;
  dropped(segment: Segment): void;
}

export class SegmentChain {
  private readonly live = new Denque<ChainLink>();
  private readonly free = new Map<number, Segment[]>();
  private nextId = 0;
  /** By size: the most segments that were in use at once since the last `shrink`, and are now. */
  private readonly use = new Map<number, { most: number; now: number }>();

  constructor(private readonly listener: SegmentListener) {}

  /** Adds a segment of at least `words` that begins at position `start`. */
  extend(start: number, words: number): Segment {
    const size = Math.max(SEGMENT_WORDS, 2 ** Math.ceil(Math.log2(words)));
    const segment = this.free.get(size)?.pop() ?? this.allocate(size);
    this.live.push({ segment, start });
    const use = this.use.get(size) ?? { most: 0, now: 0 };
    use.most = Math.max(use.most, ++use.now);
    this.use.set(size, use);
    return segment;
  }

  /** Frees the segments that end at or before `applied`. */
  release(applied: number): void {
    while ((this.live.peekAt(1)?.start ?? Infinity) <= applied) {
      const { segment } = this.live.shift() as ChainLink;
      (this.use.get(segment.doubles.length) as { now: number }).now--;
      const peers = this.free.get(segment.doubles.length);
      if (peers) peers.push(segment);
      else this.free.set(segment.doubles.length, [segment]);
    }
  }

  /** Gives back the segments that were not needed since the last call. */
  shrink(): void {
    for (const [size, use] of this.use) {
      const kept = Math.max(use.most - use.now, size === SEGMENT_WORDS ? SEGMENTS_KEPT : 0);
      for (const segment of this.free.get(size)?.splice(kept) ?? []) this.listener.dropped(segment);
      use.most = use.now;
    }
  }

  /** Holds the first record that is not applied. */
  get oldest(): ChainLink {
    return this.live.peekFront() as ChainLink;
  }

  /** Every segment, in use or free. */
  all(): Segment[] {
    return [...this.live.toArray().map((link) => link.segment), ...[...this.free.values()].flat()];
  }

  private allocate(words: number): Segment {
    const segment = new Segment(this.nextId++, new SharedArrayBuffer(words * WORD_BYTES));
    this.listener.added(segment);
    return segment;
  }
}
