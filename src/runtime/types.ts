/// <reference lib="esnext.disposable" preserve="true" />
/** The public types of the runtime. */
import type { Writable } from "node:stream";
import type { AcrossKeys, LabelsOf } from "../declaration/typed-keys.js";
import type { Definitions, SeriesDeclaration } from "../declaration/types.js";
import type { VelariumError } from "../errors.js";
import type { KindEvents } from "../kinds/registry.js";
import type { ActorAddress, ClientOf, Duration, Rejection, Time } from "../kinds/types.js";

/** The runtime that `start` gives for a declaration or for definitions: `RuntimeOf<typeof series>`. */
export type RuntimeOf<Series> =
  Series extends SeriesDeclaration<infer D, unknown>
    ? Runtime<D>
    : Series extends Definitions
      ? Runtime<Series>
      : never;

/** When to give up on a worker. */
export interface SupervisionOptions {
  /** More restarts of one worker than this in `within` fail its shard. Default: 20. */
  maxRestarts?: number;
  /** Default: one minute. */
  within?: Duration;
  /** A worker that has work and makes no progress for this long is replaced. Default: 10 s. */
  hangTimeout?: Duration;
}

/** Limits for each worker's JavaScript heap and stack, as in `worker_threads`. */
export interface ResourceLimits {
  maxOldGenerationSizeMb?: number;
  maxYoungGenerationSizeMb?: number;
  codeRangeSizeMb?: number;
  stackSizeMb?: number;
}

/** Where series are kept across restarts of the process. */
export interface StorageOptions {
  /** A folder on a local disk, for one runtime at a time. It is created if need be. */
  dir: string | URL;
  /** How soon a write that nobody awaits reaches the disk. Default: 100 ms. */
  flushInterval?: Duration;
  /** How long `start` waits for another runtime to let go of the folder. Default: 0. */
  lockTimeout?: Duration;
}

/** The options of {@link start}, apart from `bindings`. */
export interface RuntimeOptions {
  /** Default: one less than the cores, from 1 to 4. */
  workers?: number;
  /** Without it, series live in memory only. */
  storage?: StorageOptions;
  supervision?: SupervisionOptions;
  resourceLimits?: ResourceLimits;
  /** A write that would leave more than this unapplied throws `MAILBOX_FULL`. Default: 256 MiB. */
  maxPendingBytes?: number;
  /** A write that would create more actors throws `TOO_MANY_ACTORS`. Default: one million. */
  maxActors?: number;
}

/** One shard's worker. */
export interface WorkerStatus {
  index: number;
  state: "running" | "restarting" | "failed" | "closed";
  /** As in `worker_threads`, or `null` while the shard has no thread. */
  threadId: number | null;
  actors: number;
  pendingBytes: number;
  restarts: number;
}

/** The health of storage. */
export interface StorageStatus {
  /** An absolute path. */
  dir: string;
  /** Series that have stored actors and are not declared. They are kept as they are. */
  undeclared: string[];
  /** Why writes are refused, if they are. */
  error: VelariumError | null;
}

/** The runtime's health. Counts run from `start`. */
export interface RuntimeStatus {
  workers: WorkerStatus[];
  actors: number;
  /** Written but not yet applied or, with storage, not yet on disk. */
  pendingBytes: number;
  accepted: number;
  rejected: number;
  /** Of actors and of workers. */
  crashes: number;
  /** Of actors and of workers. */
  restarts: number;
  deadLetters: number;
  /** Present if there is storage. */
  storage?: StorageStatus;
}

/** The subject of a supervision event: an actor if it has `series` and `key`, else a worker. */
export interface Supervised extends Partial<ActorAddress> {
  /** The worker's index. */
  worker: number;
}

/** A message that was taken and will never be applied. */
export interface DeadLetter extends ActorAddress {
  /** The client's method and its arguments. */
  message: { method: string; args: unknown[] };
  error: VelariumError;
}

/** The runtime's events and their payloads. */
export interface RuntimeEvents extends KindEvents {
  /** A series refused a value. */
  rejected: ActorAddress & Rejection;
  /** A callback threw, or a worker died or hung. */
  crash: Supervised & { error: VelariumError };
  /** What crashed is back at work. */
  restart: Supervised;
  deadLetter: DeadLetter;
  /** `idleTimeout` has removed an actor. */
  idle: ActorAddress;
  /** An actor or a worker crashed more often than allowed, or lost its storage, and takes no more messages. */
  failed: Supervised & { error: VelariumError };
}

/** A listener for one of {@link RuntimeEvents}. If it throws or rejects, that is a process warning. */
export type Listener<Event extends keyof RuntimeEvents> = (
  payload: RuntimeEvents[Event],
) => unknown;

/** What {@link Runtime.writable} takes. */
export interface StreamRecord<Value = unknown> {
  /** Default: `""`. */
  key?: string;
  /** For a series with labels, in place of `key`. */
  labels?: Readonly<Record<string, string>>;
  value: Value;
  time?: Time;
  /** For a series that is `weighted`. Default: 1. */
  weight?: number;
  /** For a Vela, the series to put the value into; for a user's actor, the command to send it to. */
  name?: string;
}

/** Running series. Like a server, it keeps the process alive until it is closed. */
export interface Runtime<D extends Definitions = Definitions>
  extends AcrossKeys<D>, AsyncDisposable {
  /** The client of one actor, by its key or its labels. Its first write creates the actor; a read never does. */
  client<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): ClientOf<D[Name]>;
  /** Resolves when every earlier write is applied and readable, and on disk if there is storage. */
  flush(): Promise<void>;
  /** Resolves when there is room to push again. */
  drain(): Promise<void>;
  /** The keys of a series' actors. */
  keys(name: keyof D & string): string[];
  /** Drops an actor at once, and resolves, to whether there was one, when that is applied. */
  remove<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): Promise<boolean>;
  /** Lets a failed actor take messages again, with the state that it had. */
  revive<Name extends keyof D & string>(
    name: Name,
    key?: string | LabelsOf<D, Name>,
  ): Promise<void>;
  /** An object-mode stream of {@link StreamRecord}s with back-pressure. It finishes after a flush. */
  writable(name: keyof D & string): Writable;
  /** Flushes, then copies the storage into a new or empty folder, which can be a `storage.dir`. */
  backup(path: string | URL): Promise<void>;
  /** Workers, actors, pending bytes and counts. Synchronous. */
  status(): RuntimeStatus;
  /** Adds a listener. */
  on<Event extends keyof RuntimeEvents>(event: Event, listener: Listener<Event>): this;
  /** Adds a listener for the next such event only. */
  once<Event extends keyof RuntimeEvents>(event: Event, listener: Listener<Event>): this;
  /** Removes a listener. */
  off<Event extends keyof RuntimeEvents>(event: Event, listener: Listener<Event>): this;
  /** Ends a worker's thread at once, to rehearse a crash. */
  killWorker(index: number): void;
  /** Flushes, then stops every thread. Synchronous reads still give the last values afterwards. */
  close(): Promise<void>;
}
