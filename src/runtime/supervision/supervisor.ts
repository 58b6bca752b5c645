/**
 * Keeps one shard supplied with a worker. A successor starts only when its predecessor has exited,
 * so the shard's shared memory never has two writers.
 */
import { VelariumError } from "../../errors.js";
import { NOT_RUNNING } from "../../memory/control.js";
import type { Events } from "../events/events.js";
import type { Settings } from "../options.js";
import { Blame } from "./blame.js";
import { RestartPolicy } from "./restart-policy.js";
import type { Shard } from "../shard/shard.js";
import type { Spare } from "./spare.js";
import type { Thread } from "./thread.js";
import type { WorkerStatus } from "../types.js";
import { Watchdog } from "./watchdog.js";
import { pause, performance } from "../../timers.js";

export class Supervisor {
  restarts = 0;
  private phase: "loading" | "recovering" | "running" | "failed" | "closed" = "loading";
  private thread: Thread;
  private runningSince = Infinity;
  /** How far the shard had come when the present worker took it over. */
  private inherited = { applied: NaN, batch: NaN };
  private readonly blame = new Blame();
  private readonly policy: RestartPolicy;
  private readonly watchdog: Watchdog;
  private readonly stopping = new AbortController();

  constructor(
    private readonly shard: Shard,
    private readonly spare: Spare,
    private readonly events: Events,
    private readonly settings: Settings["supervision"],
    private readonly onDeadlyWork?: (worker: number) => void,
  ) {
    this.policy = new RestartPolicy(settings);
    this.watchdog = new Watchdog(shard.control, settings.hangTimeoutMs);
    this.thread = spare.take();
  }

  get state(): WorkerStatus["state"] {
    if (this.phase === "failed" || this.phase === "closed") return this.phase;
    return this.phase === "running" && !this.thread.ending ? "running" : "restarting";
  }

  get threadId(): number | null {
    return this.thread.ending ? null : this.thread.id;
  }

  /** Resolves when the first worker runs. If that fails, nothing is retried. */
  async start(): Promise<void> {
    if (await this.install()) {
      this.supervise().catch((cause: unknown) => this.giveUp("cannot get a new thread", cause));
      return;
    }
    const { error } = await this.thread.ended;
    if (error.code !== "WORKER_DIED") throw error;
    const message = `A worker ended while it loaded the series. ${error.message}`;
    throw new VelariumError("MODULE_LOAD_FAILED", message, { cause: error.cause ?? error });
  }

  kill(): void {
    if (!this.hasShard) return;
    const error = new VelariumError("WORKER_DIED", "A worker was ended by killWorker()");
    this.thread.end({ error, manner: "killed" });
  }

  checkForHang(): void {
    const hasWork = this.hasShard && (this.phase !== "running" || this.shard.hasWork);
    const stalledMs = this.watchdog.hangMs(hasWork, this.blame.fruitlessDeaths);
    if (stalledMs === undefined) return;
    const message = `A worker made no progress for ${stalledMs} ms`;
    this.thread.end({ error: new VelariumError("WORKER_HUNG", message), manner: "fault" });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.thread.stop();
    this.shard.detach();
    this.phase = "closed";
  }

  private get hasShard(): boolean {
    return (this.phase === "recovering" || this.phase === "running") && !this.thread.ending;
  }

  private isStopping(): boolean {
    return this.stopping.signal.aborted;
  }

  private async supervise(): Promise<void> {
    const worker = this.shard.index;
    for (;;) {
      const death = await this.thread.ended;
      if (this.isStopping()) return;
      const now = performance.now();
      const servedMs = now - this.runningSince;
      this.phase = "loading";
      this.runningSince = Infinity;
      const { exited, surveying } = this.shard.control;
      const running = Math.max(this.shard.control.running, surveying);
      // A survey is to blame as a whole, whichever actor it had got to.
      const seat = surveying === NOT_RUNNING ? this.shard.control.seat : 0;
      this.shard.detach();
      const { applied, batch } = this.shard.progress();
      // A worker's first commit only says that it has taken over.
      const progressed = applied > this.inherited.applied || batch > this.inherited.batch + 2;
      const byOwnFault = death.manner === "fault" || (death.manner === "exit" && exited);
      const fruitless = !progressed && this.shard.hasWork;
      const verdict = this.blame.judge({ byOwnFault, running, seat, fruitless });
      const isOfWork = byOwnFault && (progressed || running !== NOT_RUNNING);
      if (isOfWork) this.onDeadlyWork?.(worker);
      const delayMs = this.policy.delayAfterDeath(now, servedMs, !(isOfWork && this.onDeadlyWork));
      if (verdict === "poison") this.shard.poison(running, seat, death.error);
      this.events.emit("crash", { worker, error: death.error });
      if (verdict === "stuck") {
        this.giveUp("hung or died time after time, and got no further", death.error);
        return;
      }
      if (delayMs === undefined) {
        this.giveUp("restarted more often than supervision.maxRestarts allows", death.error);
        return;
      }
      if (delayMs > 0) {
        await pause(delayMs, this.stopping.signal);
      }
      if (this.isStopping()) return;
      this.thread = this.spare.take();
      if (await this.install()) {
        this.restarts++;
        this.events.emit("restart", { worker });
        this.spare.refillSoon();
      }
    }
  }

  /** Whether the thread came to run the shard. */
  private async install(): Promise<boolean> {
    const { thread } = this;
    if (!(await thread.loaded) || thread.ending) return false;
    this.phase = "recovering";
    this.inherited = this.shard.progress();
    const adopted = this.shard.attach(thread.api).then(
      () => true,
      (cause: unknown) => {
        const error = new VelariumError("WORKER_DIED", "A worker failed to recover", { cause });
        thread.end({ error, manner: "killed" });
        return false;
      },
    );
    if (!(await Promise.race([adopted, thread.ended.then(() => false)]))) return false;
    this.phase = "running";
    this.runningSince = performance.now();
    return true;
  }

  private giveUp(why: string, cause: unknown): void {
    const worker = this.shard.index;
    const error = new VelariumError("SHARD_FAILED", `Worker ${worker} has failed: it ${why}`, {
      cause,
    });
    this.phase = "failed";
    this.shard.fail(error);
    this.events.emit("failed", { worker, error });
  }
}
