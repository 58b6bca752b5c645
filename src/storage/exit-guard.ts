/**
 * `process.exit` and uncaught errors terminate every thread, and libsql aborts the process if that
 * finds it in a call. So the exiting thread waits for the call to end, and no other call begins.
 *
 * Each side stores its own word and then loads the other's, so at least one sees the other.
 */

const EXITING = 0;
const INSIDE = 1;
/** Only a thread that has died in a call takes this long. */
const MAX_WAIT_MS = 60_000;

const watched = new Set<ExitGuard>();

function stopAll(): void {
  for (const guard of watched) guard.stop();
}

export class ExitGuard {
  private readonly words: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(8)) {
    this.words = new Int32Array(buffer);
  }

  /** The parent thread, for as long as the other runs. */
  watch(): void {
    if (watched.size === 0) process.on("exit", stopAll);
    watched.add(this);
  }

  unwatch(): void {
    watched.delete(this);
    if (watched.size === 0) process.off("exit", stopAll);
  }

  stop(): void {
    Atomics.store(this.words, EXITING, 1);
    Atomics.wait(this.words, INSIDE, 1, MAX_WAIT_MS);
  }

  /** The guarded thread. Calls do not nest. */
  run<T>(call: () => T): T {
    Atomics.store(this.words, INSIDE, 1);
    this.parkIfExiting();
    try {
      return call();
    } finally {
      Atomics.store(this.words, INSIDE, 0);
      this.parkIfExiting();
    }
  }

  private parkIfExiting(): void {
    const { words } = this;
    if (Atomics.load(words, EXITING) === 0) return;
    Atomics.store(words, INSIDE, 0);
    Atomics.notify(words, INSIDE);
    Atomics.wait(words, EXITING, 1);
  }
}
