/**
 * What a service would write in place of each kind: a Map on its own thread. Each does the kind's
 * job for a feed that is in order, with floating-point sums and no recovery.
 */
import type { Reading } from "../harness/feed.js";

interface ArrayWindow {
  /** Times and values in turn. Those before `head` have expired. */
  points: number[];
  head: number;
  sum: number;
  squares: number;
}

/** Wall-clock windows with running sums. A window expires when it is written to or read. */
export class WindowMap {
  private readonly windows = new Map<string, ArrayWindow>();

  constructor(private readonly durationMs: number) {}

  push(key: string, value: number): void {
    let window = this.windows.get(key);
    if (!window) {
      window = { points: [], head: 0, sum: 0, squares: 0 };
      this.windows.set(key, window);
    }
    const now = Date.now();
    window.points.push(now, value);
    window.sum += value;
    window.squares += value * value;
    this.expire(window, now);
  }

  read(key: string): Reading {
    const window = this.windows.get(key);
    if (!window) return { count: 0 };
    this.expire(window, Date.now());
    const { points, head, sum, squares } = window;
    const count = (points.length - head) / 2;
    return { count, mean: sum / count, variance: (squares - (sum * sum) / count) / (count - 1) };
  }

  private expire(window: ArrayWindow, now: number): void {
    const { points } = window;
    while (window.head < points.length && points[window.head] <= now - this.durationMs) {
      const value = points[window.head + 1];
      window.sum -= value;
      window.squares -= value * value;
      window.head += 2;
    }
    if (2 * window.head > points.length) {
      points.splice(0, window.head);
      window.head = 0;
    }
  }
}

export interface Bar {
  start: number;
  open: number;
  high: number;
  low: number;
  close: number;
  count: number;
  sum: number;
}

/** The open bar of each key, after those that have closed. */
export class BarMap {
  private readonly bars = new Map<string, Bar[]>();

  constructor(
    private readonly everyMs: number,
    private readonly keep: number,
    private readonly offsetMs = 0,
  ) {}

  push(key: string, value: number, time = Date.now()): void {
    const bars = this.bars.get(key);
    const open = bars?.[bars.length - 1];
    if (open && time < open.start + this.everyMs) {
      if (value > open.high) open.high = value;
      if (value < open.low) open.low = value;
      open.close = value;
      open.count++;
      open.sum += value;
      return;
    }
    const start = time - ((time - this.offsetMs) % this.everyMs);
    const bar = { start, open: value, high: value, low: value, close: value, count: 1, sum: value };
    if (!bars) this.bars.set(key, [bar]);
    else if (bars.push(bar) > this.keep + 1) bars.shift();
  }

  /** Oldest first. */
  read(key: string): Bar[] {
    return this.bars.get(key) ?? [];
  }
}

/** The last few finite values of each key. */
export class ListMap {
  private readonly lists = new Map<string, number[]>();

  constructor(private readonly limit: number) {}

  push(key: string, value: number): void {
    if (!Number.isFinite(value)) return;
    const list = this.lists.get(key);
    if (!list) this.lists.set(key, [value]);
    else if (list.push(value) > this.limit) list.shift();
  }

  /** Oldest first. */
  read(key: string): number[] {
    return this.lists.get(key) ?? [];
  }
}
