/**
 * The few shared words through which the main thread and one shard's worker signal each other.
 * The block outlives any worker, so it also tells the supervisor what a dead one was doing.
 *
 * Groups lie 128 bytes apart so that they never share a cache line.
 *
 *   byte  field          writer
 *      0  committed i32  main    low 32 bits of the mailbox position; this store commits records
 *    128  sleep     i32  both    Awake, Napping or Parked; the worker waits on this word
 *    256  pulse     i32  worker  changes whenever the worker gets something done
 *    384  running   f64  worker  position of the message whose user code runs, or NOT_RUNNING
 *    392  reached   f64  worker  position up to which readers may have seen results
 *    400  busy      i32  worker  1 inside the host's own synchronous work
 *    404  exited    i32  worker  1 once the thread has ended itself
 *    512  taken     i32  main    count of events that the main thread has handled
 *    516  listening i32  main    1 while `rejected` has a listener
 *    520  draining  i32  main    1 while a caller waits for room
 */

const COMMITTED = 0;
const SLEEP = 32;
const PULSE = 64;
const RUNNING_F64 = 48;
const REACHED_F64 = 49;
const BUSY = 100;
const EXITED = 101;
const TAKEN = 128;
const LISTENING = 129;
const DRAINING = 130;
const CONTROL_BYTES = 640;

const AWAKE = 0;
const NAPPING = 1;
const PARKED = 2;

/** A blocking wait wakes faster than an event loop does, so the worker tries one first. */
const NAP_MS = 1;

export const NOT_RUNNING = -1;

export class Control {
  private readonly ints: Int32Array;
  private readonly doubles: Float64Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(CONTROL_BYTES)) {
    this.ints = new Int32Array(buffer);
    this.doubles = new Float64Array(buffer);
  }

  /** Main: makes every record before `position` visible to the worker. */
  commit(position: number): void {
    Atomics.store(this.ints, COMMITTED, position | 0);
  }

  /** The committed position. The word wraps, so it is read relative to a known, earlier one. */
  committedAfter(position: number): number {
    return position + ((Atomics.load(this.ints, COMMITTED) - (position | 0)) >>> 0);
  }

  /**
   * Main, after `commit`. No wake-up is lost: this side stores the cursor and then loads `sleep`,
   * the worker does the reverse, and so at least one of them sees the other's store.
   */
  wake(): void {
    if (Atomics.load(this.ints, SLEEP) === AWAKE) return;
    Atomics.store(this.ints, SLEEP, AWAKE);
    Atomics.notify(this.ints, SLEEP);
  }

  /** Like `wake`, but lets a nap run out by itself, which saves a system call. */
  wakeIfParked(): void {
    if (Atomics.load(this.ints, SLEEP) === PARKED) this.wake();
  }

  /** Worker: blocks briefly, and says whether there are records past `position`. */
  nap(position: number): boolean {
    Atomics.store(this.ints, SLEEP, NAPPING);
    if (this.committedAfter(position) === position) Atomics.wait(this.ints, SLEEP, NAPPING, NAP_MS);
    Atomics.store(this.ints, SLEEP, AWAKE);
    return this.committedAfter(position) > position;
  }

  /** Worker: waits, with its event loop free, for records past `position`. */
  async park(position: number): Promise<void> {
    Atomics.store(this.ints, SLEEP, PARKED);
    if (this.committedAfter(position) === position) {
      await Atomics.waitAsync(this.ints, SLEEP, PARKED).value;
    }
    Atomics.store(this.ints, SLEEP, AWAKE);
  }

  /** Only ever compared with an earlier reading, so a plain load will do. */
  get pulse(): number {
    return this.ints[PULSE];
  }

  beat(): void {
    this.ints[PULSE]++;
  }

  get running(): number {
    return this.doubles[RUNNING_F64];
  }

  set running(position: number) {
    this.doubles[RUNNING_F64] = position;
  }

  get reached(): number {
    return this.doubles[REACHED_F64];
  }

  set reached(position: number) {
    this.doubles[REACHED_F64] = position;
  }

  get busy(): boolean {
    return this.ints[BUSY] === 1;
  }

  set busy(busy: boolean) {
    this.ints[BUSY] = Number(busy);
  }

  get exited(): boolean {
    return this.ints[EXITED] === 1;
  }

  set exited(exited: boolean) {
    this.ints[EXITED] = Number(exited);
  }

  get eventsTaken(): number {
    return Atomics.load(this.ints, TAKEN);
  }

  takeEvents(count: number): void {
    Atomics.add(this.ints, TAKEN, count);
  }

  get listening(): boolean {
    return Atomics.load(this.ints, LISTENING) === 1;
  }

  set listening(listening: boolean) {
    Atomics.store(this.ints, LISTENING, Number(listening));
  }

  get draining(): boolean {
    return Atomics.load(this.ints, DRAINING) === 1;
  }

  set draining(draining: boolean) {
    Atomics.store(this.ints, DRAINING, Number(draining));
  }

  /** Main, while no worker is attached: forgets what the last one was doing. */
  resetWorker(): void {
    this.running = NOT_RUNNING;
    this.busy = false;
    this.exited = false;
  }
}
