/**
 * The main thread's account of a mailbox's memory: the segments that recovery may still replay,
 * oldest first, and those free for reuse. Chaining segments, where a fixed ring would have to
 * block or drop, lets a mailbox take any burst that its byte limit allows.
 */
import Denque from "denque";
import { Segment, WORD_BYTES } from "./records.js";

const SEGMENT_WORDS = 32_768;
/** Dropped shared buffers are freed late, so this many stay ready however long they lie unused. */
const SEGMENTS_KEPT = 32;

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
  private extendedLately = false;

  constructor(private readonly listener: SegmentListener) {}

  /** Adds a segment of at least `words` that begins at position `start`. */
  extend(start: number, words: number): Segment {
    const size = Math.max(SEGMENT_WORDS, 2 ** Math.ceil(Math.log2(words)));
    const segment = this.free.get(size)?.pop() ?? this.allocate(size);
    this.live.push({ segment, start });
    this.extendedLately = true;
    return segment;
  }

  /** Frees the segments that end at or before `tail`. */
  release(tail: number): void {
    while ((this.live.peekAt(1)?.start ?? Infinity) <= tail) {
      const { segment } = this.live.shift() as ChainLink;
      const peers = this.free.get(segment.doubles.length);
      if (peers) peers.push(segment);
      else this.free.set(segment.doubles.length, [segment]);
    }
  }

  /** Gives back what a burst left, if no segment was needed since the last call. */
  shrink(): void {
    if (!this.extendedLately) {
      for (const [size, segments] of this.free) {
        const surplus = segments.splice(size === SEGMENT_WORDS ? SEGMENTS_KEPT : 0);
        for (const segment of surplus) this.listener.dropped(segment);
      }
    }
    this.extendedLately = false;
  }

  /** Where a replay starts. */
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
