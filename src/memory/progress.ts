/** How far a shard's worker has come, in a ring of its own so that the figures belong together. */
import { HeapPages } from "./heap-pages.js";
import { ringBytes, RingSlab } from "./ring.js";

export interface Progress {
  /** Records before this position are applied and readable, and their events have been sent. */
  applied: number;
  /** Records before this position are covered by checkpoints. */
  tail: number;
  accepted: number;
  rejected: number;
}

const LAYOUT = { numbers: 4, blobs: 0 };

function copy(numbers: Float64Array, at: number): Progress {
  return {
    applied: numbers[at],
    tail: numbers[at + 1],
    accepted: numbers[at + 2],
    rejected: numbers[at + 3],
  };
}

export class ProgressRing {
  private readonly slab: RingSlab;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(ringBytes(LAYOUT))) {
    this.slab = new RingSlab(buffer, LAYOUT, new HeapPages());
  }

  read(): Progress | undefined {
    return this.slab.read(0, copy);
  }

  write(progress: Progress): void {
    const { numbers } = this.slab;
    const at = this.slab.claim(0);
    numbers[at] = progress.applied;
    numbers[at + 1] = progress.tail;
    numbers[at + 2] = progress.accepted;
    numbers[at + 3] = progress.rejected;
    this.slab.commit(0);
  }
}
