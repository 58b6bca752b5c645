import type { Writable } from "node:stream";
import { describe } from "./describe.js";
import { VelariumError } from "./errors.js";
import { createWritable } from "./integrations/writable.js";
import { LABELS, type LabelScheme } from "./kinds/labels.js";
import type { ClientOf } from "./kinds/types.js";
import { A_PATH, folderOf } from "./storage/options.js";
import { select, summarize } from "./runtime/across-keys.js";
import type { Engine } from "./runtime/engine.js";
import type { Definitions } from "./declaration/types.js";
import type { Listener, Runtime, RuntimeEvents, RuntimeStatus } from "./runtime/types.js";
import { guardMethods } from "./detached.js";
import { printAs } from "./structures/print.js";
import { kindsByName } from "./declaration/declaration.js";

/** The public face of an engine. */
export class LocalRuntime<D extends Definitions = Definitions> implements Runtime<D> {
  readonly #engine: Engine;

  static {
    guardMethods(this, "runtime");
    printAs(this, (runtime) => {
      const { workers, ...totals } = runtime.status();
      const series = kindsByName(runtime.#engine.tables);
      return ["Runtime", { series, workers: workers.map(({ state }) => state), ...totals }];
    });
  }

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  client<Name extends keyof D & string>(name: Name, key?: unknown): ClientOf<D[Name]> {
    return this.#engine.table(name).client(key) as ClientOf<D[Name]>;
  }

  flush(): Promise<void> {
    return this.#engine.flush();
  }

  drain(): Promise<void> {
    return this.#engine.backpressure.drain();
  }

  keys(name: string): string[] {
    return this.#engine.table(name).keys();
  }

  remove(name: string, key?: unknown): Promise<boolean> {
    const table = this.#engine.table(name);
    return table.remove(table.link(key));
  }

  revive(name: string, key?: unknown): Promise<void> {
    return this.#engine.table(name).link(key).revive();
  }

  select(name: string, options?: unknown): Promise<never[]> {
    const table = this.#engine.table(name);
    return select(table, this.#engine.sources(table), options) as Promise<never[]>;
  }

  summarize(name: string, options?: unknown): Promise<never[]> {
    const table = this.#engine.table(name);
    return summarize(table, this.#engine.sources(table), options) as Promise<never[]>;
  }

  writable(name: string): Writable {
    return createWritable(this, name, this.#engine.table(name).behavior);
  }

  backup(path: string | URL): Promise<void> {
    const target = folderOf(path);
    if (target === undefined) {
      throw new VelariumError("INVALID_ARGUMENT", `backup needs ${A_PATH}, not ${describe(path)}`);
    }
    const { storage } = this.#engine;
    if (storage) return storage.backup(target);
    const message = "backup copies what is stored, so it needs start(series, { storage: { dir } })";
    return Promise.reject(new VelariumError("NO_STORAGE", message));
  }

  status(): RuntimeStatus {
    return this.#engine.status();
  }

  on<Event extends keyof RuntimeEvents>(event: Event, listener: Listener<Event>): this {
    this.#engine.events.listen("on", event, listener);
    return this;
  }

  once<Event extends keyof RuntimeEvents>(event: Event, listener: Listener<Event>): this {
    this.#engine.events.listen("once", event, listener);
    return this;
  }

  off<Event extends keyof RuntimeEvents>(event: Event, listener: Listener<Event>): this {
    this.#engine.events.listen("off", event, listener);
    return this;
  }

  killWorker(index: number): void {
    this.#engine.killWorker(index);
  }

  close(): Promise<void> {
    return this.#engine.close();
  }

  [LABELS](name: string): LabelScheme {
    return this.#engine.table(name).labels;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
