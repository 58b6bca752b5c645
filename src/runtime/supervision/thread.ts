/**
 * One worker thread, from its start to its end. Each has a piscina pool of its own, so that
 * nothing is respawned or requeued behind the supervisor's back.
 */
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type Worker,
} from "node:worker_threads";
import { type Remote, wrap } from "comlink";
import type { Piscina } from "piscina";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { HostApi, SeriesSource, ThreadTask } from "../../protocol/protocol.js";
import type { ResourceLimits } from "../types.js";
import { fromWire } from "../../protocol/wire-error.js";
import { workerExecArgv } from "../worker-file.js";
import { clearTimeout, setTimeout } from "../../timers.js";

export interface ThreadRecipe {
  Pool: typeof Piscina;
  filename: string;
  source: SeriesSource;
  resourceLimits: ResourceLimits;
  loadTimeoutMs: number;
}

export interface Death {
  error: VelariumError;
  /** `fault`: it threw, ran out of heap or hung. `exit`: it ended with no error. */
  manner: "fault" | "exit" | "killed";
}

/** An answer that was posted must be heard: asked again, the query would see a later state. */
function closeAfterLastAnswers(port: MessagePort): void {
  for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port)) {
    port.dispatchEvent(new MessageEvent("message", { data: got.message as unknown }));
  }
  port.close();
}

export class Thread {
  readonly id: number;
  readonly api: Remote<HostApi>;
  /** Resolves to whether the series loaded. If not, the thread is ending. */
  readonly loaded: Promise<boolean>;
  /** Resolves once the thread runs no more code. */
  readonly ended: Promise<Death>;
  private readonly pool: Piscina<ThreadTask>;
  private death: Death | undefined;

  constructor({ Pool, filename, source, resourceLimits, loadTimeoutMs }: ThreadRecipe) {
    const pool = new Pool<ThreadTask>({
      filename,
      minThreads: 0,
      maxThreads: 1,
      atomics: "disabled",
      recordTiming: false,
      resourceLimits,
      execArgv: workerExecArgv(),
    });
    this.pool = pool;
    const { port1, port2 } = new MessageChannel();
    const onError = (cause: unknown): void => {
      const error = new VelariumError("WORKER_DIED", `A worker died: ${messageOf(cause)}`, {
        cause,
      });
      this.end({ error, manner: "fault" });
    };
    pool.on("error", onError);
    pool.run({ source, control: port2 }, { transferList: [port2] }).catch(onError);

    const worker = pool.threads.at(0) as Worker;
    this.id = worker.threadId;
    this.api = wrap<HostApi>(port1);
    worker.on("error", onError);
    this.ended = new Promise((resolve) => {
      worker.once("exit", (code) => {
        const error = new VelariumError("WORKER_DIED", `A worker exited with code ${code}`);
        closeAfterLastAnswers(port1);
        resolve(this.end({ error, manner: "exit" }));
      });
    });
    this.loaded = this.load(loadTimeoutMs);
  }

  get ending(): boolean {
    return this.death !== undefined;
  }

  /** Ends the thread. The first cause given is the one that counts. */
  end(death: Death): Death {
    if (this.death) return this.death;
    this.death = death;
    // Aborting the task instead would leave a thread that is still starting to piscina's idle timer.
    void this.pool.destroy();
    return this.death;
  }

  async stop(): Promise<void> {
    this.end({ error: new VelariumError("CLOSED", "The runtime is closed"), manner: "killed" });
    await this.ended;
  }

  private async load(timeoutMs: number): Promise<boolean> {
    const timer = setTimeout(() => {
      const message = `A worker did not load the series within ${timeoutMs} ms; if that is too short, raise supervision.hangTimeout`;
      this.end({ error: new VelariumError("MODULE_LOAD_FAILED", message), manner: "killed" });
    }, timeoutMs);
    const answer = await Promise.race([this.api.load(), this.ended.then(() => undefined)]);
    clearTimeout(timer);
    if (answer && "error" in answer) {
      this.end({ error: fromWire(answer.error) as VelariumError, manner: "killed" });
    }
    return !this.ending;
  }
}
