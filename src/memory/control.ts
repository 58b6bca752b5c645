/**
 * The few shared words through which the main thread and one shard's worker signal each other.
 * The block outlives any worker, so it also tells the supervisor what a dead one was doing.
 *
 * Groups lie 128 bytes apart so that they never share a cache line.
 *
 *   field      writer
 *   sent       main    low 32 bits of the mailbox position; this store hands records to the worker
 *
 *   sleep      both    Awake, Hurried, Napping or Parked; the worker waits on this word
 *
 *   pulse      worker  changes with each batch
 *
 *   running    worker  position of the message whose user code runs, or NOT_RUNNING
 *   seat       worker  of the actor whose user code that is
 *   steps      worker  changes whenever the worker gets something done
 *   busy       worker  1 inside the host's own synchronous work
 *   surveying  worker  position of the survey whose turn it is, or NOT_RUNNING
 *   exited     worker  1 once the thread has ended itself
 *
 *   taken      main    count of events that the main thread has handled
 *   listening  main    a bit for each event that has a listener
 *   draining   main    1 while a caller waits for room
 *   watching   main    1 once any client has watched
 *
 *   batch      both    low 32 bits of the last committed batch; this store commits it
 *   progress   worker  two slots; the parity of `batch` names the committed one
 */

const GROUP_INTS = 32;
const SENT = 0;
const SLEEP = SENT + GROUP_INTS;
const PULSE = SLEEP + GROUP_INTS;
const RUNNING = PULSE + GROUP_INTS;
const STEPS = RUNNING + 2;
const BUSY = STEPS + 1;
const EXITED = BUSY + 1;
const SEAT = EXITED + 1;
const TAKEN = RUNNING + GROUP_INTS;
const LISTENING = TAKEN + 1;
const DRAINING = LISTENING + 1;
const WATCHING = DRAINING + 1;
const BATCH = TAKEN + GROUP_INTS;
const CONTROL_INTS = BATCH + GROUP_INTS;

// These count doubles.
const RUNNING_DOUBLE = RUNNING / 2;
const SURVEYING_DOUBLE = RUNNING_DOUBLE + 3;
const PROGRESS = BATCH / 2 + 1;
const Slot = {
  BATCH: 0,
  APPLIED: 1,
  ACCEPTED: 2,
  REJECTED: 3,
  DEADLINE: 4,
  NOW: 5,
  POINTS_DONE: 6,
  LENGTH: 7,
} as const;

const AWAKE = 0;
const HURRIED = 1;
const NAPPING = 2;
const PARKED = 3;

/** Under steady load, waking costs more than the work. With its slack, a nap stays within 2 ms. */
const NAP_MS = 1.8;

export const NOT_RUNNING = -1;

/** Where a shard stands after a batch. */
export interface Progress {
  batch: number;
  /** Records before this position are applied and readable, and their events have been sent. */
  applied: number;
  /** How many points of the record at `applied` are applied too. */
  pointsDone: number;
  /** The clock of the record at `applied`. */
  now: number;
  accepted: number;
  rejected: number;
  /** The wall time at which the worker next wants a tick. */
  deadline: number;
}

export class Control {
  private readonly ints: Int32Array;
  private readonly doubles: Float64Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(4 * CONTROL_INTS)) {
    this.ints = new Int32Array(buffer);
    this.doubles = new Float64Array(buffer);
  }

  /** Main: makes every record before `position` visible to the worker. */
  send(position: number): void {
    Atomics.store(this.ints, SENT, position | 0);
  }

  /** The sent position. The word wraps, so it is read relative to a known, earlier one. */
  sentAfter(position: number): number {
    return position + ((Atomics.load(this.ints, SENT) - (position | 0)) >>> 0);
  }

  /** Main, after `send`: ends the worker's sleep, or keeps it from its next nap. */
  hurry(): void {
    if (Atomics.exchange(this.ints, SLEEP, HURRIED) >= NAPPING) Atomics.notify(this.ints, SLEEP);
  }

  /**
   * Main, after `send`: lets a nap run out by itself, which saves a system call. No wake-up is lost:
   * this side stores the cursor and then loads `sleep`, the worker does the reverse, and so at least
   * one of them sees the other's store.
   */
  wakeIfParked(): void {
    if (Atomics.load(this.ints, SLEEP) === PARKED) this.hurry();
  }

  /** Worker: blocks while more records gather, unless the main thread is in a hurry. */
  nap(): void {
    if (Atomics.compareExchange(this.ints, SLEEP, AWAKE, NAPPING) === AWAKE) {
      Atomics.wait(this.ints, SLEEP, NAPPING, NAP_MS);
    }
    Atomics.store(this.ints, SLEEP, AWAKE);
  }

  /** Worker: waits, with its event loop free, for records past `position`. */
  async park(position: number): Promise<void> {
    Atomics.store(this.ints, SLEEP, PARKED);
    if (this.sentAfter(position) === position) {
      await Atomics.waitAsync(this.ints, SLEEP, PARKED).value;
    }
    Atomics.store(this.ints, SLEEP, AWAKE);
  }

  /** Worker: says where the shard will stand once `progress.batch` is committed. */
  prepare(progress: Progress): void {
    const at = PROGRESS + (progress.batch & 1) * Slot.LENGTH;
    this.doubles[at + Slot.BATCH] = progress.batch;
    this.doubles[at + Slot.APPLIED] = progress.applied;
    this.doubles[at + Slot.POINTS_DONE] = progress.pointsDone;
    this.doubles[at + Slot.NOW] = progress.now;
    this.doubles[at + Slot.ACCEPTED] = progress.accepted;
    this.doubles[at + Slot.REJECTED] = progress.rejected;
    this.doubles[at + Slot.DEADLINE] = progress.deadline;
  }

  /** Makes all of a prepared batch visible at once. Either thread may be the first to do it. */
  commit(batch: number): void {
    Atomics.compareExchange(this.ints, BATCH, (batch - 1) | 0, batch | 0);
  }

  /** For the latest batch, or the one after it. */
  isCommitted(batch: number): boolean {
    return Atomics.load(this.ints, BATCH) === (batch | 0);
  }

  progress(): Progress {
    const { doubles } = this;
    for (;;) {
      const batch = Atomics.load(this.ints, BATCH);
      const at = PROGRESS + (batch & 1) * Slot.LENGTH;
      const progress = {
        batch: doubles[at + Slot.BATCH],
        applied: doubles[at + Slot.APPLIED],
        pointsDone: doubles[at + Slot.POINTS_DONE],
        now: doubles[at + Slot.NOW],
        accepted: doubles[at + Slot.ACCEPTED],
        rejected: doubles[at + Slot.REJECTED],
        deadline: doubles[at + Slot.DEADLINE],
      };
      // The slot is rewritten only after another commit. See rows.ts for why this adds 0.
      if (Atomics.add(this.ints, BATCH, 0) === batch) return progress;
    }
  }

  /** Only ever compared with an earlier reading, so a plain load will do. */
  get pulse(): number {
    return this.ints[PULSE];
  }

  beat(): void {
    this.ints[PULSE]++;
    this.step();
  }

  get steps(): number {
    return this.ints[STEPS];
  }

  step(): void {
    this.ints[STEPS]++;
  }

  get running(): number {
    return this.doubles[RUNNING_DOUBLE];
  }

  set running(position: number) {
    this.doubles[RUNNING_DOUBLE] = position;
  }

  get seat(): number {
    return this.ints[SEAT];
  }

  set seat(seat: number) {
    this.ints[SEAT] = seat;
  }

  get surveying(): number {
    return this.doubles[SURVEYING_DOUBLE];
  }

  set surveying(position: number) {
    this.doubles[SURVEYING_DOUBLE] = position;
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

  get listening(): number {
    return Atomics.load(this.ints, LISTENING);
  }

  set listening(bits: number) {
    Atomics.store(this.ints, LISTENING, bits);
  }

  get draining(): boolean {
    return Atomics.load(this.ints, DRAINING) === 1;
  }

  set draining(draining: boolean) {
    Atomics.store(this.ints, DRAINING, Number(draining));
  }

  get watching(): boolean {
    return Atomics.load(this.ints, WATCHING) === 1;
  }

  set watching(watching: boolean) {
    Atomics.store(this.ints, WATCHING, Number(watching));
  }

  /** Main, while no worker is attached: forgets what the last one was doing. */
  resetWorker(): void {
    this.running = this.surveying = NOT_RUNNING;
    this.busy = false;
    this.exited = false;
  }
}
