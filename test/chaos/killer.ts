/** Ends the workers of a runtime: at random times, and inside each step that the tripwire knows. */
import { setTimeout } from "node:timers/promises";
import { STEP_NAMES, Tripwire } from "./tripwire.js";

const MOMENTS = ["random", ...STEP_NAMES];

/** Make it before the runtime starts, and stop it afterwards. */
export class Killer {
  /** How many kills landed at each moment. */
  readonly moments = Object.fromEntries([...MOMENTS, "close"].map((moment) => [moment, 0]));
  kills = 0;
  private readonly tripwire = new Tripwire();
  private readonly threads = new Map();
  private runtime;
  private crashes = 0;
  private stopped = false;

  /** `look` reads the series. It is called while a worker stands still, and while it is away. */
  constructor(
    private readonly dice,
    private readonly look,
  ) {
    process.on("worker", this.track);
  }

  /** A worker that dies unasked is a fault. */
  attach(runtime, onFault) {
    this.runtime = runtime;
    runtime.on("crash", ({ series, error }) => {
      if (series === undefined && ++this.crashes > this.kills) onFault(error);
    });
  }

  /** Takes the moments in turn, until at least `kills` workers have died and been replaced. */
  async run(kills) {
    for (let turn = 0; this.kills < kills; turn++) {
      const moment = MOMENTS[turn % MOMENTS.length];
      if (moment === "random") {
        await setTimeout(this.dice(40));
        // At times both at once.
        for (const index of [[0], [1], [0, 1]][this.dice(3)]) this.kill(index, "random");
      } else {
        await this.killInside(moment);
      }
      await this.until(() => this.isWhole());
    }
  }

  killDuringClose() {
    for (const { index } of this.workers) this.kill(index, "close");
  }

  stop() {
    this.stopped = true;
    process.off("worker", this.track);
  }

  private get workers() {
    return this.runtime.status().workers;
  }

  private isWhole() {
    return this.crashes >= this.kills && this.workers.every(({ state }) => state === "running");
  }

  private async killInside(step) {
    const { tripwire } = this;
    const depth = () => this.dice(1000) / 1000;
    tripwire.arm(step === "rollback" ? "apply" : step, depth());
    await this.until(() => tripwire.tripped);
    if (step === "rollback") {
      const victim = tripwire.tripped;
      tripwire.arm(step, depth());
      this.killThread(victim, "apply");
      await this.until(() => tripwire.tripped || this.isWhole());
      // That batch had too little to take back.
      if (!tripwire.tripped) return this.killInside(step);
    }
    this.killThread(tripwire.tripped, step);
  }

  private killThread(id, moment) {
    this.look();
    this.kill(
      this.workers.findIndex(({ threadId }) => threadId === id),
      moment,
    );
  }

  private kill(index, moment) {
    this.kills++;
    this.moments[moment]++;
    if (this.dice(2) === 0) this.runtime.killWorker(index);
    else void this.threads.get(this.workers[index].threadId).terminate();
    // A blocked main thread learns of the death and of the worker's last reports all at once.
    if (this.dice(4) === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  }

  private async until(condition) {
    while (!condition()) {
      if (this.stopped) throw new Error("The run has ended");
      this.look();
      await setTimeout(5);
    }
  }

  private readonly track = (worker) => {
    const { threadId } = worker;
    this.threads.set(threadId, worker);
    worker.once("exit", () => this.threads.delete(threadId));
  };
}
