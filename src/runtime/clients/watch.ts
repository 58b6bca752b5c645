/** `client.watch()`. Nothing is queued: a consumer reads the row when it is ready for more. */
import { cancellable } from "./cancellation.js";
import { nextTurn } from "../../timers.js";

/** Those who wait for a change, by key. Waking too often is harmless. */
export class Watchers {
  /** Set once the runtime has closed, and nothing will change again. */
  ended = false;
  private readonly byKey = new Map<string, Set<() => void>>();

  /** Returns the function that takes `wake` off again. */
  add(key: string, wake: () => void): () => void {
    const waiting = this.byKey.get(key) ?? new Set();
    this.byKey.set(key, waiting.add(wake));
    return () => {
      waiting.delete(wake);
      if (waiting.size === 0) this.byKey.delete(key);
    };
  }

  wake(key: string): void {
    if (this.byKey.size > 0) for (const wake of this.byKey.get(key) ?? []) wake();
  }

  wakeAll(): void {
    for (const key of this.byKey.keys()) this.wake(key);
  }
}

export interface Watched<View> {
  view(): View;
  /** Differs whenever the view may. Undefined while there is nothing to see. */
  stamp(): string | number | undefined;
  /** Throws if the shard has failed. */
  hasEnded(): boolean;
  /** Calls `wake` on any change from now on. Returns the function that cancels that. */
  subscribe(wake: () => void): () => void;
}

export class Watch<View> implements AsyncIterableIterator<View> {
  private seen: string | number | undefined;
  private hasYielded = false;
  private done = false;
  private wake: (() => void) | undefined;
  private previous: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly watched: Watched<View>,
    private readonly signal: AbortSignal | undefined,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<View, undefined>> {
    const result = this.previous.then(() => this.nextChange());
    this.previous = result.catch(() => (this.done = true));
    return result;
  }

  /** Unlike a generator's, it also ends a `next` that is waiting. */
  return(): Promise<IteratorResult<View, undefined>> {
    this.done = true;
    this.wake?.();
    return Promise.resolve({ done: true, value: undefined });
  }

  private async nextChange(): Promise<IteratorResult<View, undefined>> {
    const { watched } = this;
    // A consumer that is slower than its series would otherwise never let the event loop turn.
    if (this.hasYielded && watched.stamp() !== this.seen) await nextTurn();
    while (!this.done) {
      this.signal?.throwIfAborted();
      const stamp = watched.stamp();
      if (stamp !== this.seen) {
        const value = watched.view();
        // Otherwise the view might be newer than its stamp, and be yielded twice.
        if (watched.stamp() !== stamp) continue;
        this.seen = stamp;
        this.hasYielded = true;
        return { done: false, value };
      }
      if (watched.hasEnded()) break;
      await this.change();
    }
    return { done: true, value: undefined };
  }

  private async change(): Promise<void> {
    const changed = new Promise<void>((resolve) => (this.wake = resolve));
    const unsubscribe = this.watched.subscribe(this.wake as () => void);
    try {
      // A change may have come just before the subscription.
      if (this.watched.stamp() !== this.seen) await nextTurn();
      else await cancellable(this.signal, () => changed);
    } finally {
      unsubscribe();
    }
  }
}
