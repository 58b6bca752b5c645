const QUIET_MS = 1000;
/** A small file has few steps, and stays quiet even on a busy machine. */
const QUIET_STEPS = 10;

/** Shows on standard error how far a long job is. A short one prints nothing. */
export class Progress {
  readonly #isTerminal = process.stderr.isTTY;
  #steps = 0;
  #nextAt = performance.now() + QUIET_MS;

  show(task: string, share: number): void {
    const now = performance.now();
    if (++this.#steps <= QUIET_STEPS || now < this.#nextAt) return;
    this.#nextAt = now + (this.#isTerminal ? 100 : QUIET_MS);
    this.clear();
    process.stderr.write(`${task}: ${Math.floor(share * 100)}%${this.#isTerminal ? "" : "\n"}`);
  }

  clear(): void {
    if (this.#isTerminal) process.stderr.write("\r\x1b[K");
  }
}
